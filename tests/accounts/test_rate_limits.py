import json
import socket
import time
import uuid
from types import SimpleNamespace

import pytest
from django.conf import settings as configured
from django.core.management import CommandError

from accounts.models import Key
from accounts.services import key_use, rate_limits
from accounts.services.keys import key_caller, key_reset
from accounts.services.rate_limits import RateLimiter
from audit.models import AuditEntry
from core.errors import Throttled
from evaluation.models import Decision
from tests.clients import bearer, eventually, expect
from tests.console.pages import words

GID = uuid.uuid4()


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when the test says so."""
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(rate_limits, "time", clock)
    return clock


def new_key(org, rate_limit):
    return org.ok("POST", "/api-keys", {"label": "Limited", "rate_limit": rate_limit})


def send(org, key, count):
    events = [{"transaction_id": uuid.uuid4().hex, "effective_at": 1, "event_data": {}} for _ in range(count)]
    return org.http.post("/api/v2/evaluate/batch", json={"events": events}, headers={"X-API-Key": key["raw_key"]})


def test_a_batch_counts_its_events_and_one_beyond_the_limit_stores_nothing(org, clock):
    key = new_key(org, 5)
    expect(send(org, key, 3), 200)
    refused = send(org, key, 3)
    assert (refused.status_code, refused.headers["Retry-After"], Decision.unscoped.count()) == (429, "1", 3)
    expect(send(org, key, 2), 200)
    org.decide({})  # with another key
    clock.now += 60  # which saves up no more than a second's worth
    assert [send(org, key, 5).status_code for _ in range(2)] == [200, 429]


def test_a_batch_larger_than_the_limit_passes_and_is_paid_for_afterwards(org, clock):
    key = new_key(org, 2)
    expect(send(org, key, 20), 200)
    assert send(org, key, 20).headers["Retry-After"] == "10"
    clock.now += 9
    expect(send(org, key, 1), 429)
    clock.now += 1
    expect(send(org, key, 20), 200)


def test_every_route_that_decides_draws_on_one_allowance(org, clock):
    org.rule("return !HOLD", rid="a/1")
    rule, secret = org.rule("return !HOLD"), new_key(org, 6)["raw_key"]
    headers = {"X-API-Key": secret, "licensekey": secret, **bearer(secret)}
    identity = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}/evaluate"
    calls = {
        "/api/v2/evaluate": {"transaction_id": "T", "effective_at": 1, "event_data": {}},
        f"/rule/solve/{rule}": {"data": [{}, {}]},
        f"/rule/solve/{rule}/2": {"data": {}},
        "/rule/solve/a/1": {"data": {}},
        identity: {"category": "login", "facts": {}},
    }
    for expected in ((200, None), (429, "1")):
        answers = [org.http.post(path, json=body, headers=headers) for path, body in calls.items()]
        assert [(each.status_code, each.headers.get("Retry-After")) for each in answers] == [expected] * len(calls)


def test_a_changed_limit_holds_at_once_is_audited_and_outlives_a_reset(org, actor, clock):
    key = new_key(org, 1)
    path = f"/api-keys/{key['gid']}"
    assert [send(org, key, 1).status_code for _ in range(2)] == [200, 429]
    for limit in (None, 7):
        assert org.ok("PATCH", path, {"rate_limit": limit})["rate_limit"] == limit
        expect(send(org, key, 7), 200)
    for body in ({}, {"rate_limit": 0}, {"rate_limit": 0.5}, {"rate_limit": "5"}, {"rate_limit": 10**30}):
        expect(org.api.patch(path, json=body), 422)
    assert org.ok("GET", "/audit/api-keys")["items"][0]["action"] == "updated"
    assert AuditEntry.unscoped.first().data["details"] == "Rate limit from none to 7 a second"
    assert key_reset(actor, key["gid"]).key.rate_limit == 7
    expect(org.api.patch(path, json={"rate_limit": 1}), 409)


def test_the_command_and_the_console_set_a_limit(org, console, run_command):
    command = ("create_key", "--org", org.name, "--json", "--rate-limit")
    assert key_caller(json.loads(run_command(*command, 9, "--type", "license"))["secret"]).rate_limit == 9
    for wrong in ((0, "--type", "api"), (9, "--type", "bi")):
        with pytest.raises(CommandError):
            run_command(*command, *wrong)

    console.post("/admin/accounts/key/add/", {"label": "Shop", "kind": "api", "rate_limit": 5})
    key = Key.unscoped.get(label="Shop", rate_limit=5)
    console.post(f"/admin/accounts/key/{key.pk}/change/", {"rate_limit": 1200})
    assert "1,200 a second" in words(console.get("/admin/accounts/key/"))


@pytest.mark.skipif(not configured.REDIS_URL, reason="needs Redis")
def test_processes_share_an_allowance_through_redis(db, clock):
    first, second = RateLimiter(), RateLimiter()
    first.spend(GID, 1, 500)
    first.share({GID})
    second.spend(GID, 1, 1)
    second.share({GID})
    with pytest.raises(Throttled) as refusal:
        second.spend(GID, 1, 1)
    assert 400 < refusal.value.retry_after <= 501


def test_without_redis_each_process_keeps_the_limit_alone_and_says_so_once(db, clock, settings, caplog):
    limiter = RateLimiter()
    with socket.socket() as deaf:  # bound, so that nothing else has the port, but not listening
        deaf.bind(("127.0.0.1", 0))
        settings.REDIS_URL = f"redis://127.0.0.1:{deaf.getsockname()[1]}/0"
        for _ in range(2):
            limiter.spend(GID, 2, 1)
            limiter.share({GID})
    with pytest.raises(Throttled):
        limiter.spend(GID, 2, 1)
    assert caplog.text.count("Redis cannot be reached") == 1


def test_a_key_shows_its_first_use(org, transactional_db):
    def last_used():
        return next(each for each in org.ok("GET", "/api-keys") if each["gid"] == key["gid"])["last_used_at"]

    key = new_key(org, None)
    assert last_used() is None
    send(org, key, 1)
    assert eventually(last_used) > key["created_at"]


def test_a_keys_use_is_written_once_a_minute(monkeypatch):
    noted, start = [], time.monotonic()
    monkeypatch.setattr(key_use._uses, "note", noted.append)
    for seconds, expected in ((0, 1), (59, 1), (61, 2), (62, 2)):
        monkeypatch.setattr(key_use, "time", SimpleNamespace(monotonic=lambda now=start + seconds: now))
        key_use.key_use_note(GID)
        assert len(noted) == expected
