from datetime import timedelta

import jwt
import pytest
import time_machine
from django.utils import timezone

from accounts.hashers import Argon2Hasher
from accounts.models import Attempt, Session, User
from accounts.tasks import purge_expired
from tests.clients import PASSWORD, expect
from tests.databases import everything_stored


def login(org, password=PASSWORD, email=None, **headers):
    return org.http.post(
        "/api/v2/auth/login", data={"username": email or org.email, "password": password}, headers=headers
    )


def refresh(org, tokens):
    return org.http.post("/api/v2/auth/refresh", json={"refresh_token": tokens["refresh_token"]})


def me(org, token):
    return org.http.get("/api/v2/auth/me", headers={"Authorization": f"bEaReR {token}"})


def later(**delta):
    return time_machine.travel(timezone.now() + timedelta(**delta))


def console_login(client, org, password=PASSWORD, **meta):
    return client.post("/admin/login/", {"username": org.email.upper(), "password": password}, **meta)


def test_ten_wrong_passwords_make_that_client_wait_a_quarter_of_an_hour(org):
    assert [login(org, "wrong").status_code for _ in range(11)] == [401] * 10 + [429]
    with later(minutes=14):
        blocked = login(org)
        assert blocked.status_code == 429
        assert 0 < int(blocked.headers["Retry-After"]) <= 60
    with later(minutes=15):
        expect(login(org), 200)


def test_an_unknown_address_is_throttled_like_a_known_one(org):
    assert [login(org, email="nobody@example.com").status_code for _ in range(11)] == [401] * 10 + [429]


def test_the_console_and_the_api_share_one_count(org, client):
    for _ in range(5):
        login(org, "wrong")
        console_login(client, org, "wrong")
    expect(login(org), 429)
    assert "Too many attempts" in console_login(client, org).text


def test_a_strangers_guesses_do_not_lock_the_owner_out(org, client):
    for _ in range(12):
        console_login(client, org, "wrong", REMOTE_ADDR="127.0.0.9")
    assert console_login(client, org).status_code == 302


def test_a_forwarded_address_counts_only_behind_a_declared_proxy(org, settings):
    for number in range(10):
        login(org, "wrong", **{"X-Forwarded-For": f"192.0.2.{number}"})
    expect(login(org, **{"X-Forwarded-For": "192.0.2.99"}), 429)
    settings.REST_FRAMEWORK = {**settings.REST_FRAMEWORK, "NUM_PROXIES": 1}
    expect(login(org, **{"X-Forwarded-For": "192.0.2.99"}), 200)


def test_simultaneous_guesses_cannot_exceed_the_limit(at_once, org):
    statuses = at_once(*[lambda: login(org, "wrong").status_code] * 16)
    assert set(statuses) <= {401, 429}
    assert statuses.count(401) <= 10


def test_simultaneous_right_passwords_are_not_taken_for_wrong_ones(at_once, org):
    for _ in range(9):
        login(org, "wrong")
    assert at_once(*[lambda: login(org).status_code] * 6) == [200] * 6


def test_a_refresh_token_sent_twice_at_once_works_once(at_once, org):
    tokens = expect(login(org))
    answers = at_once(*[lambda: refresh(org, tokens)] * 6)
    assert sorted(answer.status_code for answer in answers) == [200] + [401] * 5
    expect(refresh(org, next(answer.json() for answer in answers if answer.is_success)), 200)


def test_tokens_expire(org):
    tokens = expect(login(org))
    with later(minutes=29):
        expect(me(org, tokens["access_token"]), 200)
    with later(minutes=31):
        expect(me(org, tokens["access_token"]), 401)
    with later(days=7, seconds=2):
        expect(refresh(org, tokens), 401)


@pytest.mark.parametrize(("key", "algorithm"), [(None, "none"), ("k" * 32, "HS256")])
def test_a_token_that_we_did_not_sign_is_refused(org, key, algorithm):
    claims = jwt.decode(expect(login(org))["access_token"], options={"verify_signature": False})
    expect(me(org, jwt.encode(claims, key, algorithm)), 401)


def test_a_token_is_void_once_its_user_is_in_another_organisation(org, other_org):
    token = expect(login(org))["access_token"]
    User.unscoped.filter(email=org.email).update(org_id=other_org.org_id)
    expect(me(org, token), 401)


def test_logout_cannot_end_someone_elses_session(org, other_org):
    tokens = expect(login(org))
    other_org.ok("POST", "/auth/logout", {"refresh_token": tokens["refresh_token"]})
    expect(refresh(org, tokens), 200)


def test_no_session_revives_when_a_user_is_reactivated(org, client):
    email = org.member("view_rules")
    user, tokens = User.unscoped.get(email=email), expect(login(org, email=email))
    client.force_login(user)
    assert client.get("/admin/rules/rule/").status_code == 200
    for active in (False, True):
        org.ok("PUT", f"/users/{user.pk}", {"active": active})
    expect(refresh(org, tokens), 401)
    assert client.get("/admin/rules/rule/").status_code == 302


def test_an_operator_gets_no_api_token(org):
    User.unscoped.create_superuser("Operator@example.com", PASSWORD)
    assert "operator" in expect(login(org, email="operator@example.com"), 401)["detail"]


@pytest.mark.parametrize("password", ["password123", "1234567890123", "sh0rt!x", "x" * 1025])
def test_a_weak_or_endless_password_is_422(org, password):
    answer = org.api.post("/users", json={"email": "new@example.com", "password": password})
    assert [fault["loc"] for fault in expect(answer, 422)["detail"]] == [["body", "password"]]


def test_no_secret_is_stored_or_logged(new_org, settings, caplog):
    settings.PASSWORD_HASHERS = settings.PASSWORD_HASHERS[1:]  # as in service
    caplog.set_level("DEBUG")
    org = new_org()
    login(org, email="my-password-typed-too-early")
    tokens = expect(login(org))
    session_id = jwt.decode(tokens["refresh_token"], options={"verify_signature": False})["jti"]
    org.decide({})
    traces = everything_stored() + caplog.text
    for secret in (PASSWORD, "typed-too-early", session_id, org.api_key, org.license_key, org.bi_key):
        assert secret not in traces
    assert Argon2Hasher().verify(PASSWORD, User.unscoped.get(email=org.email).password)


def test_only_expired_rows_are_purged(org):
    login(org)
    login(org, "wrong")
    with later(hours=1):
        purge_expired()
    assert (Attempt.objects.count(), Session.objects.count()) == (0, 1)
