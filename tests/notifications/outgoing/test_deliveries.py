import base64
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone
from standardwebhooks import Webhook, WebhookVerificationError

from notifications.models import Notification
from notifications.outgoing import lanes
from notifications.outgoing.services.attempts import attempts_claim, subscriptions_due
from notifications.outgoing.services.queueing import deliveries_queue, delivery_backlog
from notifications.tasks import notify_of_waiting_deliveries, purge_ended_deliveries
from tests.clients import eventually
from tests.notifications.outgoing.helpers import decide, deliver, deliveries, publish
from tests.receivers import SUBSCRIPTIONS, Receiver, hang

GENERATED = "whsec_" + base64.b64encode(bytes(range(200, 232))).decode()


@pytest.fixture
def wait():
    """Move the clock on by some seconds. It stands still otherwise."""
    with time_machine.travel(timezone.now(), tick=False) as clock:
        yield clock.shift


@pytest.mark.parametrize(
    ("secret", "key"),
    [
        (GENERATED, GENERATED),
        (GENERATED[:-1], GENERATED),
        ("sécret", "sécret".encode()),
        ("whsec_é", "whsec_é".encode()),
    ],
)
def test_the_standard_webhooks_library_verifies_a_delivery(org, receiver, sender, secret, key):
    receiver.subscribe(org, "hook", {"secret": secret})
    decide(org, "café")
    deliver(sender)
    ((headers, body),) = receiver.received("hook")
    assert Webhook(key).verify(body, dict(headers))["event_id"] == headers["webhook-id"]
    with pytest.raises(WebhookVerificationError):
        Webhook(key).verify(body + b" ", dict(headers))


def test_a_subscriptions_headers_replace_none_of_ours(org, receiver, sender):
    ours = ("content-type", "X-EZRULES-EVENT-ID", "X-Ezrules-Signature", "Webhook-Id", "Host", "Content-Length")
    headers = dict.fromkeys((*ours, "Transfer-Encoding", "user-agent", "X-Team"), "1")
    receiver.subscribe(org, "hook", {"headers": headers})
    decide(org, "t1")
    deliver(sender)
    sent = receiver.requests[0].headers
    assert [name for name, value in sent.items() if value == "1"] == ["user-agent", "X-Team"]
    assert len(sent.get_all("User-Agent")) == 1


def test_an_event_goes_to_those_who_wanted_it_when_it_was_stored(org, other_org, receiver, sender):
    decide(org, "before all")
    first = receiver.subscribe(org, "first")
    decide(org, "a")
    decide(other_org, "theirs")
    second = receiver.subscribe(org, "second", event_types=["case.note", "case.*"])
    decide(org, "b")
    publish(org, "note")
    org.ok("PATCH", first, {"enabled": False})
    org.ok("PATCH", second, {"event_types": []})
    decide(org, "c")
    org.ok("PATCH", second, {"enabled": False})
    decide(org, "while both are off")
    for path in (first, second):
        org.ok("PATCH", path, {"enabled": True})
    deliver(sender)
    assert (receiver.transactions("first"), receiver.transactions("second")) == (["a", "b", "note"], ["c", "note"])


def test_a_delivery_is_tried_ten_times_with_growing_pauses_and_the_same_bytes(org, receiver, sender, wait):
    receiver.subscribe(org)
    receiver.answers += [500] * 11
    decide(org, "t1")
    deliver(sender)
    for made, pause in enumerate((30, 60, 120, 240, 480, 960, 1920, 1920, 1920), 1):
        for seconds, wanted in ((pause - 1, made), (1, made + 1)):
            wait(seconds)
            deliver(sender)
            assert len(receiver.requests) == wanted
    wait(10_000)
    deliver(sender)
    assert [request.body for request in receiver.requests] == [receiver.requests[0].body] * 10
    assert deliveries(org, "state", "failures", "last_error") == [("failed", 10, "The receiver answered 500.")]


def test_a_retry_goes_to_the_present_url_unless_the_subscription_is_disabled(org, receiver, sender, wait):
    moved, disabled = receiver.subscribe(org, "old"), receiver.subscribe(org, "disabled")
    receiver.answers += [503, 503]
    decide(org, "t1")
    deliver(sender)
    org.ok("PATCH", moved, {"config": {"url": f"{receiver.url}/new"}})
    for enabled in (False, True):
        org.ok("PATCH", disabled, {"enabled": enabled})
        wait(30)
        deliver(sender)
    assert sorted(request.path for request in receiver.requests) == ["/disabled", "/new", "/old"]
    assert sorted(deliveries(org, "state")) == ["delivered", "dropped"]


def test_a_claim_that_is_never_recorded_runs_out(org, receiver, sender, wait):
    receiver.subscribe(org)
    decide(org, "t1")
    deliveries_queue(org.org_id)
    assert len(attempts_claim(*subscriptions_due())) == 1
    for seconds, wanted in ((29, []), (1, ["t1"])):
        wait(seconds)
        deliver(sender)
        assert receiver.transactions() == wanted


def test_senders_at_the_same_time_queue_and_claim_each_delivery_once(org, receiver, at_once):
    receiver.subscribe(org)
    decide(org, *"abcde")
    at_once(*[lambda: deliveries_queue(org.org_id)] * 3)
    (subscription,) = subscriptions_due()
    claims = at_once(*[lambda: attempts_claim(subscription)] * 3)
    assert sorted(each.event.payload["transaction_id"] for claim in claims for each in claim) == list("abcde")


def test_a_receiver_that_hangs_holds_up_no_other_and_is_sent_only_so_much(org, receiver, sender):
    wanted = sorted(map(str, range(lanes.AT_ONCE + 4)))
    with Receiver() as slow:
        slow.answers += [hang] * lanes.AT_ONCE
        slow.subscribe(org, "slow")
        receiver.subscribe(org)
        for name in wanted:
            publish(org, name)
        eventually(lambda: sender.work() or (receiver.transactions() == wanted and len(slow.requests) >= lanes.AT_ONCE))
        assert len(slow.requests) == lanes.AT_ONCE


def test_an_attempt_that_could_not_start_in_time_is_handed_back(org, receiver, sender, monkeypatch):
    receiver.subscribe(org)
    decide(org, "t1")
    with monkeypatch.context() as patch:
        patch.setattr(lanes, "START_SECONDS", -1)
        deliver(sender)
    assert (receiver.requests, deliveries(org, "state", "failures")) == ([], [("pending", 0)])
    deliver(sender)
    assert receiver.transactions() == ["t1"]


def test_each_lasting_outage_notifies_those_who_manage_integrations_once(org, receiver, sender, wait):
    receiver.subscribe(org)
    for outage in (1, 2):
        receiver.answers += [503] * 7
        publish(org, "t1")
        counts = []
        for pause in (0, 30, 60, 120, 240, 480, 960, 1920):
            wait(pause)
            deliver(sender)
            counts.append(Notification.unscoped.count())
        assert counts == [outage - 1] * 5 + [outage] * 3
    del org.api  # its token has expired
    manager, other = org.api_with("view_alerts", "manage_integrations"), org.api_with("view_alerts")
    note = manager.get("/notifications").json()["notifications"][0]
    assert (note["title"], note["body"][-13:]) == ("hook: deliveries are failing", "answered 503.")
    assert other.get("/notifications").json()["notifications"] == []


def test_an_event_that_is_given_up_notifies_although_others_arrive(org, receiver, sender, wait):
    receiver.subscribe(org)
    publish(org, "refused")
    for _ in range(10):
        assert not Notification.unscoped.exists()
        receiver.answers.append(400)
        deliver(sender)
        publish(org, "taken")
        deliver(sender)
        wait(1920)
    assert Notification.unscoped.get().body.startswith("An event was given up")


def test_the_backlog_shows_events_that_no_sender_has_seen(org, receiver, sender, wait):
    receiver.subscribe(org)
    assert delivery_backlog() == (0, 0, 0)
    decide(org, "t1")
    wait(100)
    assert delivery_backlog() == (0, 0, 100)
    receiver.answers.append(500)
    deliver(sender)
    assert delivery_backlog() == (1, 0, 0)
    wait(37)
    assert delivery_backlog() == (1, 0, 7)
    deliver(sender)
    assert delivery_backlog() == (0, 0, 0)


@pytest.mark.parametrize("is_queued", [False, True])
def test_events_that_no_sender_attempts_notify_once_a_day(org, is_queued, wait):
    hook = {"name": "hook", "destination_type": "webhook", "config": {"url": "https://127.0.0.1"}}
    org.ok("POST", SUBSCRIPTIONS, hook)
    decide(org, "t1")
    if is_queued:
        deliveries_queue(org.org_id)
    for minutes, wanted in ((14, 0), (1, 1), (60, 1), (23 * 60, 2)):
        wait(timedelta(minutes=minutes))
        notify_of_waiting_deliveries()
        assert Notification.unscoped.filter(audience="manage_integrations").count() == wanted


def test_only_deliveries_that_have_ended_are_purged(org, receiver, sender, wait):
    receiver.subscribe(org)
    decide(org, "sent")
    deliver(sender)
    decide(org, "waiting")
    deliveries_queue(org.org_id)
    for days, wanted in ((2, ["delivered", "pending"]), (2, ["pending"])):
        wait(timedelta(days=days))
        purge_ended_deliveries()
        assert deliveries(org, "state") == wanted
