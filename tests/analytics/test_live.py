"""The websocket, on a real server: every change here is made by a request or a worker in some other process."""

import json
import re
import time
from contextlib import ExitStack

import psycopg
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.analytics.alerting import HOLD_OVER_100, hold, new_alert
from tests.clients import PASSWORD, eventually
from tests.servers import free_port, serving

EVERY_TOPIC = ["unread", "incidents", "jobs", "decisions"]


@pytest.fixture
def new_org(server):
    return server.new_org


@pytest.fixture
def open_live():
    with ExitStack() as stack:

        def open_one(browser, path="/admin/live", **options):
            origin = str(browser.base_url).rstrip("/")
            cookie = "; ".join(f"{name}={value}" for name, value in browser.cookies.items())
            options = {"origin": origin, "additional_headers": {"Cookie": cookie}, "proxy": None, **options}
            return stack.enter_context(connect(origin.replace("http", "ws") + path, **options))

        yield open_one


def submit(browser, path, **form):
    form["csrfmiddlewaretoken"] = browser.cookies["csrftoken"]
    assert browser.post(path, data=form).status_code in (200, 302)


def signed_in(org, email=None):
    browser = org.client()
    browser.get("/admin/login/")
    submit(browser, "/admin/login/", username=email or org.email, password=PASSWORD)
    assert "sessionid" in browser.cookies
    return browser


def user_named(org, email):
    return next(user for user in org.ok("GET", "/users")["users"] if user["email"] == email)


def until(socket, topic, is_awaited=bool):
    """The first message on the topic that is the one awaited."""
    while True:
        message = json.loads(socket.recv(30))
        if message["type"] == topic and is_awaited(message):
            return message


def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        until(socket, "nothing")
    return closed.value.rcvd.code


def test_a_connection_starts_with_the_state_of_every_topic_then_follows_an_incident(org, open_live):
    org.rule(HOLD_OVER_100)
    alert = new_alert(org, name="Holds")
    socket = open_live(signed_in(org))
    socket.send("ignored")
    assert [json.loads(socket.recv(30)) for _ in range(5)] == [
        {"type": "topics", "topics": EVERY_TOPIC},
        {"type": "unread", "count": 0},
        {"type": "incidents", "open": 0, "incidents": []},
        {"type": "jobs", "jobs": []},
        {"type": "decisions", "decisions": []},
    ]
    hold(org)
    assert until(socket, "unread")["count"] == 1
    (incident,) = until(socket, "incidents")["incidents"]
    assert (incident["alert_id"], incident["alert_name"], incident["observed_count"]) == (alert, "Holds", 2)
    assert re.fullmatch(r"[\d-]+T[\d:.]+Z", incident["triggered_at"])
    org.ok("POST", "/notifications/read-all")
    org.ok("POST", f"/alerts/incidents/{incident['id']}/acknowledge")
    assert until(socket, "unread")["count"] == 0
    message = until(socket, "incidents")
    assert (message["open"], message["incidents"][0]["acknowledged_by"]) == (0, org.email)


def test_a_job_is_followed_to_its_end(org, open_live):
    socket = open_live(signed_in(org), "/admin/live?topics=jobs")
    assert until(socket, "topics")["topics"] == ["jobs"]
    report = org.ok("POST", "/analytics/rule-quality/reports", {"force_refresh": True})
    (job,) = until(socket, "jobs", lambda message: any(job["status"] == "done" for job in message["jobs"]))["jobs"]
    assert (job["id"], job["uuid"], job["kind"]) == (report["report_id"], report["task_id"], "rule_quality")


def test_a_burst_of_decisions_is_a_few_short_messages_to_that_organisation_only(org, other_org, open_live):
    ours, theirs = (open_live(signed_in(each), "/admin/live?topics=decisions") for each in (org, other_org))
    until(ours, "decisions")
    started, messages = time.monotonic(), []
    for n in range(60):
        org.decide({}, transaction_id=f"t{n}")
    while not messages or messages[-1][0] != "t59":
        messages.append([decision["transaction_id"] for decision in until(ours, "decisions")["decisions"]])
    assert messages[-1] == [f"t{n}" for n in range(59, 39, -1)]
    assert len(messages) <= time.monotonic() - started + 2
    other_org.decide({}, transaction_id="theirs")
    (decision,) = until(theirs, "decisions", lambda message: message["decisions"])["decisions"]
    assert decision["transaction_id"] == "theirs"


def test_the_handshake_needs_our_own_origin_a_session_and_a_permission(org, open_live):
    browser, forged = signed_in(org), org.client(cookies={"sessionid": "x" * 32})
    for client, options in (
        (browser, {"origin": None}),
        (browser, {"origin": "null"}),
        (browser, {"origin": f"http://127.0.0.1:{free_port()}"}),
        (browser, {"origin": org.url.replace("http", "https")}),
        (browser, {"path": "/admin/other"}),
        (browser, {"path": "/admin/live?topics=unknown"}),
        (org.client(), {}),
        (forged, {}),
        (signed_in(org, org.member("view_lists")), {"path": "/admin/live?topics=unread,incidents,decisions"}),
    ):
        with pytest.raises(InvalidStatus, match="403"):
            open_live(client, **options)


def test_an_open_connection_narrows_and_ends_with_the_users_access(org, open_live):
    emails = [org.member("view_alerts", "view_rules") for _ in range(4)]
    browsers = [signed_in(org, email) for email in emails]
    sockets = [open_live(browser, "/admin/live?topics=unread,decisions") for browser in browsers]
    demoted, deactivated, rekeyed, _ = (user_named(org, email) for email in emails)
    role = f"/roles/{demoted['roles'][0]['id']}/permissions"
    kept = [each["id"] for each in org.ok("GET", role)["role"]["permissions"] if each["name"] == "view_alerts"]
    assert until(sockets[0], "topics")["topics"] == ["unread", "decisions"]

    org.ok("PUT", role, {"permission_ids": kept})
    org.ok("PUT", f"/users/{deactivated['id']}", {"active": False})
    org.ok("PUT", f"/users/{rekeyed['id']}", {"password": PASSWORD[::-1]})
    submit(browsers[3], "/admin/logout/")
    assert until(sockets[0], "topics")["topics"] == ["unread"]
    org.ok("DELETE", f"/users/{demoted['id']}/roles/{demoted['roles'][0]['id']}")
    assert [close_code(socket) for socket in sockets] == [4403, 4401, 4401, 4401]


def test_many_connections_share_one_connection_to_the_database_in_each_process(server, org, open_live):
    if "postgres" not in server.env.get("DATABASE_URL", ""):
        pytest.skip("only PostgreSQL counts its connections")
    browser = signed_in(org)
    with psycopg.connect(server.env["DATABASE_URL"], autocommit=True) as database:
        count = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
        (before,) = database.execute(count).fetchone()
        for socket in [open_live(browser) for _ in range(30)]:
            until(socket, "decisions")
        (after,) = database.execute(count).fetchone()
    assert after - before <= 6  # two web processes, and whatever the workers are doing


def test_with_redis_down_decisions_are_served_pages_follow_and_the_sweep_catches_up(tmp_path, open_live):
    closed = f"redis://127.0.0.1:{free_port()}/0"
    with serving(tmp_path, "--workers", "1", "--web-only", REDIS_URL=closed) as installation:
        org = installation.new_org(at_once=1)
        org.rule(HOLD_OVER_100)
        new_alert(org)
        socket = open_live(signed_in(org))
        hold(org)
        until(socket, "decisions", lambda message: len(message["decisions"]) == 2)
        eventually(lambda: "Skipped a batch of alert checks" in installation.output())
        installation.manage("shell", "-c", "from analytics.tasks import sweep_alerts; sweep_alerts()")
        assert until(socket, "incidents")["open"] == 1
    assert "Traceback" not in installation.output(), installation.output()
