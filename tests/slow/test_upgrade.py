"""Each release is installed from the history, filled, and upgraded to the present code while it goes on deciding.

One upgrade serves all the tests of a release and a database. It records what they compare, so their order is free.
"""

import json
import re
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import pytest

from tests.clients import bearer, expect, ok
from tests.releases.breaking_changes import in_answer
from tests.releases.history import PRESENT, RELEASES, install
from tests.servers import Installation, free_port, stop
from tests.slow.filling import DEMO, PAYMENT, fill_demo, finish_jobs, leave_work_waiting, small_org, stored_jobs
from tests.slow.traffic import Traffic

SERVE = ("--workers", "1", "--web-only")
# The demo is the first organisation of a new database, so its ids start at 1.
IDS = range(1, 15)
EXPLAINED = 100  # decisions, spread over the whole ledger


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    return install(request.param, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def installation(request, release, tmp_path_factory):
    services = {"DATABASE_URL": "", "REDIS_URL": ""}
    if request.param == "postgres":
        services = {
            "DATABASE_URL": request.getfixturevalue("postgres").url,
            "REDIS_URL": request.getfixturevalue("redis").url,
        }
    with Installation(tmp_path_factory.mktemp("data"), **services) as installation:
        installation.root, installation.python = release.root, release.python
        installation.env["PRECEDENT_PUBLIC_URL"] = installation.url  # which answers quote, and the upgrade keeps
        yield installation
    assert "traceback" not in installation.output().lower(), installation.output()[-5000:]


@pytest.fixture(scope="module")
def upgrade(release, installation, tmp_path_factory):
    files = tmp_path_factory.mktemp("files")
    old_server = installation.serve(*SERVE, "--demo")
    demo, busy = fill_demo(installation, files), small_org(installation)
    leave_work_waiting(installation, demo)
    installation.manage("export_policy", *DEMO, "--output", files / "policy.yaml")
    before = stored(installation)
    addresses = readable(ok(demo.org.http.get("/openapi.json")), demo.org, before.ledger)
    charts = [address for address in addresses if is_moving(address)]
    before.answers = read(demo.org, [address for address in addresses if address not in charts])
    before.links = set(re.findall(r'href="(/admin/[^"#]*)"', demo.browser.get("/admin/").text))

    installation.root, installation.python, port = PRESENT.root, PRESENT.python, free_port()
    had_to_migrate = installation.manage("migrate", "--check", check=False).returncode == 1
    with Traffic(busy, clients=2) as traffic:
        installation.serve(*SERVE, port=port)
        traffic.wait_for_answers()  # from the old server, on the migrated database
    installation.url = f"http://127.0.0.1:{port}"
    org = replace(demo.org, url=installation.url)
    org.api = org.client("/api/v2", headers=bearer(demo.tokens["access_token"]))
    after = stored(installation)
    after.answers = read(org, before.answers)
    chart_changes = [change for address in charts for change in side_by_side(demo.org, org, address)]
    stop(old_server)
    return SimpleNamespace(
        demo=demo,
        org=org,
        before=before,
        after=after,
        chart_changes=chart_changes,
        had_to_migrate=had_to_migrate,
        traffic=traffic,
        policy_file=files / "policy.yaml",
        finished_jobs=finish_jobs(installation),
    )


def stored(installation):
    """Return what the commands tell of the demo."""
    ledger = installation.manage("export_decisions", *DEMO, "--format", "jsonl").stdout
    return SimpleNamespace(
        ledger=[json.loads(line) for line in ledger.splitlines()],
        chain=json.loads(installation.manage("verify_audit", *DEMO, "--json").stdout),
        jobs=stored_jobs(installation),
    )


def readable(description, org, ledger):
    """Return addresses that answer, for every route of `/api/v2` that reads, and for the other APIs' stored data."""
    backtests = [each for rule in IDS for each in org.api.get(f"/backtesting/{rule}").json().get("results", ())]
    decisions = sorted(each["evaluation_id"] for each in ledger)
    values = {
        "evaluation_id": {*decisions[:: len(decisions) // EXPLAINED], *decisions[-10:]},
        "revision_number": [1, 2, 3],
        "task_id": [each["task_id"] for each in backtests],
    }
    found = ["/audit/v2?include_debug=true", "/rules-engine/publickeys", "/rules-engine/servicekeys"]
    for path, methods in description["paths"].items():
        if path.startswith("/api/v2/") and "get" in methods:
            names, query = re.findall(r"{(\w+)}", path), widest_query(methods["get"])
            choices = product(*(values.get(name, IDS) for name in names))
            tried = [path.format(**dict(zip(names, choice, strict=True))) + query for choice in choices]
            answering = [address for address in tried if not names or get(org, address).status_code == 200]
            assert answering, f"Nothing was stored for {path}"
            found += answering
    return found


def widest_query(operation):
    schemas = {each["name"]: each["schema"] for each in operation.get("parameters", ())}
    pairs = {"limit": schemas.get("limit", {}).get("maximum"), "aggregation": "aggregation" in schemas and "30d"}
    return "?" + "&".join(f"{name}={value}" for name, value in pairs.items() if value)


def is_moving(address):
    """Return whether the answer covers a period that ends now, and so changes by itself."""
    return "aggregation=" in address or address.startswith("/api/v2/analytics/rule-quality?")


def get(org, address):
    if address.startswith("/api/v2/"):
        return org.api.get(address.removeprefix("/api/v2"))
    return org.http.get(address, headers=bearer(org.bi_key) | {"licensekey": org.license_key})


def read(org, addresses):
    return {address: ok(get(org, address)) for address in addresses}


def side_by_side(old, new, address):
    """Compare the two servers' answers. It tries again, because the period may move on between the two requests."""
    for _ in range(3):
        was, now = (ok(get(org, address)) for org in (old, new))
        was.pop("freeze_at", None)  # the time of asking
        if not (changes := in_answer(was, now, address)):
            break
    return changes


def test_the_old_server_decides_throughout_and_nothing_that_it_answered_is_lost(upgrade, installation, release):
    assert upgrade.had_to_migrate == (release.migrations().keys() != PRESENT.migrations().keys())
    installation.manage("migrate", "--check")
    expect(upgrade.org.http.get("/ready"), 200)
    traffic = upgrade.traffic
    assert (set(traffic.statuses), traffic.unanswered) == ({200}, [])
    traffic.org = replace(traffic.org, url=installation.url)
    traffic.check_ledger(installation)
    assert traffic.org.decide({"amount": 500})["resolved_outcome"] == "HOLD"


def test_everything_reads_and_explains_the_same(upgrade):
    assert sum("/explain" in address for address in upgrade.before.answers) >= EXPLAINED
    assert in_answer(upgrade.before.answers, upgrade.after.answers) == []
    assert upgrade.chart_changes == []


def test_the_whole_ledger_exports_the_same(upgrade):
    assert {"imported-1", "sent"} <= {each["transaction_id"] for each in upgrade.before.ledger}
    assert in_answer(upgrade.before.ledger, upgrade.after.ledger) == []


def test_notifications_stay_read_or_unread(upgrade):
    [inbox] = (each for address, each in upgrade.after.answers.items() if address.startswith("/api/v2/notifications?"))
    unread = [each for each in inbox["notifications"] if each["read_at"] is None]
    assert 0 < len(unread) == len(inbox["notifications"]) - 1
    assert upgrade.org.ok("POST", "/notifications/read-all")["unread_count"] == 0


def test_the_audit_chain_verifies_and_grows_from_the_head_that_was_kept(upgrade, installation):
    assert upgrade.after.chain["head"] == upgrade.before.chain["head"]
    upgrade.org.user()
    chain = json.loads(
        installation.manage("verify_audit", *DEMO, "--head", upgrade.before.chain["head"], "--json").stdout
    )
    assert chain["entries"] > upgrade.before.chain["entries"]


def test_waiting_jobs_finish_with_the_results_that_the_release_gave(upgrade):
    assert upgrade.after.jobs == upgrade.before.jobs
    now = {job["id"]: job for job in upgrade.finished_jobs}
    waiting = {job["kind"]: now[job["id"]] for job in upgrade.before.jobs if job["status"] == "pending"}
    assert {kind: (job["status"], job["error"]) for kind, job in waiting.items()} == dict.fromkeys(
        ["backtest", "impact", "tuning", "rule_quality", "import_events"], ("done", None)
    )
    assert waiting.pop("import_events")["result"]["counts"]["stored"] == 2
    finished = {job["kind"]: job["result"] for job in upgrade.before.jobs if job["status"] == "done"}
    del finished["rule_quality"]["freeze_at"]  # the time of asking
    assert in_answer({kind: finished[kind] for kind in waiting}, {k: job["result"] for k, job in waiting.items()}) == []


def test_the_policy_file_that_the_release_exported_imports_with_no_change(upgrade, installation):
    plan = json.loads(installation.manage("import_policy", upgrade.policy_file, *DEMO, "--prune", "--json").stdout)
    assert (plan["changed"], plan["changes"], plan["errors"]) == (False, [], [])


def test_the_browser_is_still_signed_in_and_its_links_open(upgrade):
    browser = upgrade.org.client(cookies=upgrade.demo.browser.cookies)
    assert upgrade.org.email in browser.get("/admin/").text
    assert len(upgrade.before.links) > 10
    answers = {link: browser.get(link, follow_redirects=True) for link in upgrade.before.links}
    assert [link for link, page in answers.items() if page.status_code != 200 or "/login" in page.url.path] == []
    assert browser.post("/admin/logout/", data={"csrfmiddlewaretoken": browser.cookies["csrftoken"]}).status_code < 400
    assert browser.get("/admin/").status_code == 302


def test_keys_tokens_passwords_and_stored_secrets_work_as_before(upgrade, installation):
    org = upgrade.org
    assert org.decide(PAYMENT, transaction_id="sent")["evaluation_status"] == "duplicate"
    expect(org.http.post("/api/v2/evaluate", json={}, headers={"X-API-Key": upgrade.demo.revoked_key}), 401)
    solved = org.http.post("/rule/solve/LARGE_PAYMENT", json={"data": PAYMENT}, headers=bearer(org.license_key))
    assert ok(solved) == [{"outcome": "HOLD"}]
    ok(org.http.post("/api/v2/auth/refresh", json={"refresh_token": upgrade.demo.tokens["refresh_token"]}))
    ok(org.sign_in(org.email, org.password).get("/auth/me"))
    assert "again: 3" in installation.manage("reencrypt_secrets").stdout  # two AI keys, and the server's key pair
