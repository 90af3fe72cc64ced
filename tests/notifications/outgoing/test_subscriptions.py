import socket

import pytest

from audit.models import AuditEntry, Subject
from config.stored_secrets import secrets_check, secrets_reencrypt
from core.errors import Unavailable
from notifications.models import Subscription
from tests.clients import expect
from tests.notifications.outgoing.helpers import decide, deliver, deliveries
from tests.receivers import SUBSCRIPTIONS

SECRETS = {"secret": "ZQXJ-1", "headers": {"Authorization": "ZQXJ-2"}}
URLS = [
    *(None, 5, "", "127.0.0.1", "http://127.0.0.1", "https://", "https:///path", "https://[", "https://[::1"),
    *("https://user@127.0.0.1", "https://:pw@127.0.0.1", "https://127.0.0.1:0", "https://127.0.0.1:65536"),
    *("https://127.0.0.1:x", "https://a b.invalid", "https://a..invalid", "https://127.0.0.1/\r\nX: y"),
    *("https://xn--.invalid\\x", "https://☃\u200d.invalid", f"https://{'a' * 64}.invalid", "https://a/" + "a" * 2048),
]
HEADERS = [
    *("X: y", ["X"], {"": "y"}, {"X Y": "z"}, {"É": "z"}, {"X": "a\r\nY: b"}, {"X": None}, {"X": ["y"]}),
    *({"X": "****"}, {"X": "y" * 8193}, {f"X-{n}": "y" for n in range(51)}),
]


def test_a_bad_config_is_refused_with_its_place_and_changes_nothing(org, receiver):
    path = receiver.subscribe(org)
    before = org.ok("GET", SUBSCRIPTIONS)
    tried = {"url": URLS, "headers": HEADERS, "secret": [5, ["s"], "a\0"], "other": ["a\0"]}
    for key, value in ((key, value) for key, values in tried.items() for value in values):
        created = org.api.post(SUBSCRIPTIONS, json=receiver.subscription("new", {key: value}))
        for answer in (created, org.api.patch(path, json={"config": {key: value}})):
            assert answer.status_code == 422, value
            assert answer.json()["detail"][0]["loc"][:3] == ["body", "config", key]
    assert org.ok("GET", SUBSCRIPTIONS) == before


def test_other_bad_settings_are_refused(org, receiver):
    receiver.subscribe(org, "taken")
    path = receiver.subscribe(org)
    for wrong in ({"name": " "}, {"name": "x" * 256}, {"event_types": "all"}, {"event_types": [1]}, {"config": []}):
        expect(org.api.patch(path, json=wrong), 422)
    expect(org.api.patch(path, json={"name": " taken "}), 409)
    expect(org.api.delete(path), 405)
    expect(org.api.get("/integration-events?event_type=%00"), 422)


def test_saving_looks_nothing_up(org, receiver, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("A name was looked up."))
    for number, url in enumerate(["https://bücher.invalid/é?a=b", "HTTPS://[::1]:8443"]):
        path = receiver.subscribe(org, str(number), {"url": url}, enabled=False)
        assert org.ok("PATCH", path, {})["subscription"]["config"] == {"url": url}


def test_secrets_are_not_in_answers_rows_or_the_audit_trail(org, receiver):
    path = receiver.subscribe(org, "hook", {"secret": "ZQXJ-0"})
    answer = org.ok("PATCH", path, {"config": SECRETS})
    assert answer["subscription"]["config"] == {"url": f"{receiver.url}/hook", "headers": {"Authorization": "****"}}
    updated, created = entries = AuditEntry.objects.for_org(org.org_id).filter(subject=Subject.SUBSCRIPTION)
    assert (created.action, created.actor) == ("created", org.email)
    assert updated.data["details"] == f"sends to: {receiver.url}, config: ['headers', 'secret']"
    assert "ZQXJ" not in str([answer, *Subscription.unscoped.values(), *entries.values()])


def test_a_hidden_value_sent_back_is_kept_and_an_empty_secret_ends_signing(org, receiver, sender):
    path = receiver.subscribe(org, "hook", SECRETS)
    for number, config in enumerate([{"headers": {"authorization": "****", "X-New": 5}}, {"secret": ""}]):
        org.ok("PATCH", path, {"config": config})
        decide(org, str(number))
        deliver(sender)
    assert [(h["Authorization"], h["X-New"], "webhook-signature" in h) for h, _ in receiver.received("hook")] == [
        ("ZQXJ-2", "5", True),
        ("ZQXJ-2", "5", False),
    ]


def test_secrets_follow_a_change_of_the_secret_key(org, receiver, sender, settings):
    receiver.subscribe(org, "hook", SECRETS)
    decide(org, "t1")
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = "another" * 10, [settings.SECRET_KEY]
    secrets_reencrypt()
    settings.SECRET_KEY_FALLBACKS = []
    deliver(sender)
    assert receiver.requests[0].headers["Authorization"] == "ZQXJ-2"


def test_nothing_is_sent_unsigned_when_the_key_is_lost(org, receiver, sender, settings):
    receiver.subscribe(org, "hook", SECRETS)
    decide(org, "t1")
    settings.SECRET_KEY = "another" * 10
    with pytest.raises(Unavailable):
        secrets_check()
    deliver(sender)
    assert receiver.requests == []
    assert "PRECEDENT_OLD_SECRET_KEYS" in deliveries(org, "last_error")[0]
