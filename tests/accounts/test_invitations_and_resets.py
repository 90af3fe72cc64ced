"""Invitations and password resets, from the mail to the next sign-in."""

import email as mime
import re
from datetime import timedelta

import pytest
import time_machine
from aiosmtpd.controller import Controller
from django.utils import timezone

from accounts.models import User
from config.environment import env
from tests.clients import PASSWORD, address, expect
from tests.databases import everything_stored
from tests.servers import free_port

NEW_PASSWORD = "an0ther-Quiet-lighthouse"


def link_in(body):
    return re.search(r"http://\S+\?token=(\S+)", body)


def redeem(org, route, token, password=NEW_PASSWORD):
    return org.http.post(f"/api/v2/auth/{route}", json={"token": token, "password": password})


def forgot(org, email):
    return expect(org.http.post("/api/v2/auth/forgot-password", json={"email": email}), 200)


@pytest.fixture
def invite(org, mailoutbox):
    def send(email):
        assert org.ok("POST", "/users/invite", {"email": email})["success"] is True
        return link_in(mailoutbox[-1].body)[1]

    return send


@pytest.fixture
def reset(org, mailoutbox):
    def send(email):
        forgot(org, email)
        return link_in(mailoutbox.pop().body)[1]

    return send


@pytest.fixture
def smtp_port(settings):
    port = free_port()
    for name, value in env.email_url_config(f"smtp://127.0.0.1:{port}").items():
        setattr(settings, name, value)
    return port


def test_an_invitation_travels_over_smtp_and_opens_a_real_page(org, client, smtp_port):
    received = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            received.append(envelope)
            return "250 OK"

    server, email = Controller(Inbox(), "127.0.0.1", smtp_port, ready_timeout=30), address()
    server.start()
    try:
        assert org.ok("POST", "/users/invite", {"email": email})["success"] is True
    finally:
        server.stop()
    (envelope,) = received
    assert envelope.rcpt_tos == [email]
    url = link_in(mime.message_from_bytes(envelope.content).get_payload(decode=True).decode())[0]
    assert email in client.get(url).text
    assert "differ" in client.post(url, {"password": NEW_PASSWORD, "repeated": "other"}).text
    assert "too common" in client.post(url, {"password": "password123", "repeated": "password123"}).text
    assert client.post(url, {"password": NEW_PASSWORD, "repeated": NEW_PASSWORD}).url == "/admin/login/"
    assert client.post("/admin/login/", {"username": email, "password": NEW_PASSWORD}).status_code == 302
    assert client.get(url).status_code == 400
    rows = org.ok("GET", "/audit/users")["items"][:2]
    assert [(r["action"], r["changed_by"]) for r in rows] == [("invitation_accepted", email), ("invited", org.email)]


def test_a_fresh_installation_leaves_mail_in_its_data_folder(server):
    org, email = server.new_org(), address()
    org.ok("POST", "/users/invite", {"email": email})
    (mail,) = [text for path in (server.folder / "mail").iterdir() if email in (text := path.read_text())]
    url, token = link_in(mail).group(0, 1)
    assert url.startswith(f"{server.url}/accept-invite?")
    assert org.http.get(url).status_code == 200
    expect(redeem(org, "accept-invite", token), 200)
    expect(org.sign_in(email, NEW_PASSWORD).get("/auth/me"), 200)
    assert token not in server.output()


def test_when_mail_cannot_be_sent_nothing_is_kept_and_nothing_revealed(org, smtp_port):
    assert org.ok("POST", "/users/invite", {"email": address()})["success"] is False
    assert len(org.ok("GET", "/users")["users"]) == 1
    assert forgot(org, org.email) == forgot(org, address())


def test_a_reset_through_the_pages_ends_every_session(org, client, mailoutbox):
    tokens = expect(org.http.post("/api/v2/auth/login", data={"username": org.email, "password": PASSWORD}))
    assert "/forgot-password" in client.get("/admin/login/").text
    client.post("/forgot-password", {"email": org.email.upper()})
    url, token = link_in(mailoutbox[0].body).group(0, 1)
    assert token not in everything_stored()
    assert client.post(url, {"password": NEW_PASSWORD, "repeated": NEW_PASSWORD}).status_code == 302
    expect(org.http.post("/api/v2/auth/refresh", json=tokens), 401)
    (row, *_) = expect(org.sign_in(org.email, NEW_PASSWORD).get("/audit/users"))["items"]
    assert (row["action"], row["changed_by"]) == ("password_reset", org.email)


def test_links_expire(org, invite, reset):
    for route, token, hours in (("accept-invite", invite(address()), 72), ("reset-password", reset(org.email), 1)):
        with time_machine.travel(timezone.now() + timedelta(hours=hours)):
            expect(redeem(org, route, token), 400)
        with time_machine.travel(timezone.now() + timedelta(hours=hours, minutes=-1)):
            expect(redeem(org, route, token), 200)


def test_a_link_serves_only_its_own_purpose_and_only_the_newest_works(org, invite):
    email = address()
    first, second = invite(email), invite(email)
    expect(redeem(org, "accept-invite", first), 400)
    expect(redeem(org, "reset-password", second), 400)
    expect(redeem(org, "accept-invite", second, "password123"), 422)
    expect(redeem(org, "accept-invite", second), 200)


@pytest.mark.parametrize("change", [{"email": "moved@example.com"}, {"password": PASSWORD}, {"active": False}])
def test_a_change_to_the_user_voids_open_links(org, invite, reset, change):
    invited, member = address(), org.member()
    for route, email, token in (("accept-invite", invited, invite(invited)), ("reset-password", member, reset(member))):
        own = {key: f"{route}-{value}" if key == "email" else value for key, value in change.items()}
        assert org.ok("PUT", f"/users/{User.unscoped.get(email=email).pk}", own)["success"] is True
        expect(redeem(org, route, token), 400)


def test_a_link_used_twice_at_once_works_once(at_once, org, invite):
    token = invite(address())
    assert sorted(at_once(*[lambda: redeem(org, "accept-invite", token).status_code] * 4)) == [200, 400, 400, 400]


def test_only_an_active_user_is_sent_a_reset(org, invite, mailoutbox):
    invited = address()
    invite(invited)
    for email in (invited, address()):
        forgot(org, email)
    assert len(mailoutbox) == 1


def test_reset_requests_are_limited_without_shutting_out_the_owner(org, client, mailoutbox):
    for _ in range(20):
        client.post("/forgot-password", {"email": org.email}, REMOTE_ADDR="127.0.0.9")
    assert len(mailoutbox) == 3
    forgot(org, org.email)
    assert len(mailoutbox) == 4


def test_reinviting_a_more_powerful_user_is_forbidden(org):
    powerful = User.unscoped.get(email=org.member("delete_rule"))
    org.ok("PUT", f"/users/{powerful.pk}", {"active": False})
    expect(org.api_with("create_user").post("/users/invite", json={"email": powerful.email}), 403)
