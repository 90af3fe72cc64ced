"""The event stream, subscriptions, and their deliveries to a receiver on loopback."""

import hashlib
import hmac
import json

import pytest

from tests.acceptance.test_v2_cases import HOLD, LADDER, NOTHING, cases, detail, me, opened, resolve, send
from tests.clients import expect, pick
from tests.receivers import SUBSCRIPTIONS, Receiver


def stream(org, **params):
    return org.ok("GET", "/integration-events", params=params)["events"]


@pytest.fixture
def org(new_org):
    org = new_org()
    org.rule(LADDER, rid="LADDER")
    return org


@pytest.fixture
def receiver(org):
    with Receiver() as server:
        yield server
        # Retries must not reach whoever gets this port next.
        for subscription in org.ok("GET", SUBSCRIPTIONS)["subscriptions"]:
            org.ok("PATCH", f"{SUBSCRIPTIONS}/{subscription['id']}", {"enabled": False})


def test_each_route_needs_its_own_permission(org, receiver):
    routes = {
        "view_integrations": [("GET", "/integration-events", None), ("GET", SUBSCRIPTIONS, None)],
        "manage_integrations": [("POST", SUBSCRIPTIONS, receiver.subscription(enabled=False))],
    }
    for held in routes:
        client = org.api_with(held)
        for needed, calls in routes.items():
            for method, path, body in calls:
                expect(client.request(method, path, json=body), *((200, 201) if held == needed else (403,)))


def test_another_organisation_sees_nothing(org, other_org, receiver):
    opened(org)
    path = receiver.subscribe(org, enabled=False)
    assert stream(other_org) == other_org.ok("GET", SUBSCRIPTIONS)["subscriptions"] == []
    expect(other_org.api.patch(path, json={}), 404)


# Integration events


def test_every_stored_decision_is_published(org):
    quiet, held = send(org, "quiet", NOTHING), send(org, "t1", HOLD)
    send(org, "t1", HOLD)
    first, created, second = stream(org)
    assert (created["event_type"], first["payload"]["case_id"]) == ("case.created", None)
    assert first["source_id"] == quiet["evaluation_id"]
    assert pick(second, "event_type", "source_type", "event_version", "external_event_id") == (
        "evaluation.completed",
        "evaluation_decision",
        1,
        f"evt_evaluation_completed_{held['evaluation_id']}",
    )
    assert second["payload"] == {
        "evaluation_decision_id": held["evaluation_id"],
        "transaction_id": "t1",
        "event_version": 1,
        "resolved_outcome": "HOLD",
        "outcome_counters": {"HOLD": 1},
        "decision_type": "served",
        "served": True,
        "is_current": True,
        "case_id": cases(org)[0]["id"],
    }


def test_a_resolution_asks_for_its_action_downstream(org):
    case_id = opened(org)
    expect(resolve(org, case_id, resolution_action="release_transaction"), 200)
    entry = detail(org, case_id)["events"][-1]
    (event,) = stream(org, event_type="case.resolved")
    assert pick(event, "source_type", "source_id") == ("case_event", entry["id"])
    assert event["external_event_id"] == f"evt_case_event_{entry['id']}"
    payload = event["payload"]
    assert (len(payload), len(payload["case"])) == (26, 21)
    assert pick(payload, "case_id", "case_event_type", "status") == (case_id, "resolved", "resolved")
    assert payload["actor"] == {"user_id": me(org)}
    assert pick(payload["case_event"], "external_event_id", "details") == pick(entry, "external_event_id", "details")
    assert payload["downstream_action"] == {
        "requested": True,
        "action": "release_transaction",
        "status": "requested",
        "source": "analyst_resolution",
        "executed_by_ezrules": False,
    }
    assert stream(org, event_type="case.created")[0]["payload"]["case"]["status"] == "open"


def test_the_stream_is_read_with_a_cursor(org):
    opened(org, "t1"), opened(org, "t2")
    ids = [event["id"] for event in stream(org)]
    assert (len(ids), ids) == (4, sorted(ids))
    assert org.ok("GET", "/integration-events?limit=3")["next_cursor"] == ids[2]
    rest = org.ok("GET", f"/integration-events?limit=3&cursor={ids[2]}")
    assert ([event["id"] for event in rest["events"]], rest["next_cursor"]) == (ids[3:], None)
    assert stream(org, event_type="case") == []
    for query in ("cursor=0", "limit=0", "limit=501"):
        expect(org.api.get(f"/integration-events?{query}"), 422)


# Subscriptions and delivery


def test_a_subscription_hides_its_secret_and_merges_its_config(org, receiver):
    body = receiver.subscription(config={"secret": "s3cret"}) | {"name": " hook ", "destination_type": " Webhook"}
    made = expect(org.api.post(SUBSCRIPTIONS, json=body), 201)["subscription"]
    assert pick(made, "name", "destination_type", "event_types", "enabled") == ("hook", "webhook", [], True)
    assert made["config"] == {"url": f"{receiver.url}/hook"}
    path = f"{SUBSCRIPTIONS}/{made['id']}"
    changed = org.ok("PATCH", path, {"name": None, "config": {"team": "risk"}, "enabled": False})["subscription"]
    assert pick(changed, "name", "config", "enabled") == ("hook", {**made["config"], "team": "risk"}, False)
    for url in (receiver.url.replace("https", "http"), "https://", "", None):
        expect(org.api.post(SUBSCRIPTIONS, json=receiver.subscription("bad", {"url": url})), 422)
        expect(org.api.patch(path, json={"config": {"url": url}}), 422)
    assert org.ok("GET", SUBSCRIPTIONS) == {"subscriptions": [changed]}


@pytest.mark.differs
def test_a_subscription_that_cannot_work_is_refused(org, receiver):
    good = receiver.subscription(enabled=False)
    org.ok("POST", SUBSCRIPTIONS, good)
    expect(org.api.post(SUBSCRIPTIONS, json=good), 409)
    for wrong in ({"name": " "}, {"destination_type": "kafka"}, {"config": {"url": "https://["}}):
        expect(org.api.post(SUBSCRIPTIONS, json=good | {"name": "second"} | wrong), 422)


def test_a_delivery_is_canonical_json_signed_with_the_secret(org, receiver):
    opened(org, "before")
    config = {"secret": "sécret", "headers": {"X-Team": "risk"}}
    org.ok("POST", SUBSCRIPTIONS, receiver.subscription("signed", config, event_types=["case.created"]))
    org.ok("POST", SUBSCRIPTIONS, receiver.subscription("all"))
    org.ok("POST", SUBSCRIPTIONS, receiver.subscription("off", enabled=False))
    opened(org, "café")
    org.eventually(lambda: len(receiver.requests) >= 3)
    ((headers, body),) = receiver.received("signed")
    event, message = stream(org, event_type="case.created")[-1], json.loads(body)
    assert body == json.dumps(message, separators=(",", ":"), sort_keys=True).encode()
    assert message.pop("occurred_at") and isinstance(message.pop("organisation_id"), int)
    assert message == {
        "event_id": event["external_event_id"],
        "event_type": "case.created",
        "event_version": 1,
        "payload": event["payload"],
    }
    assert headers["X-Ezrules-Signature"] == "sha256=" + hmac.new("sécret".encode(), body, hashlib.sha256).hexdigest()
    assert pick(headers, "Content-Type", "X-Ezrules-Event-Id", "X-Team") == (
        "application/json",
        event["external_event_id"],
        "risk",
    )
    assert [headers["X-Ezrules-Signature"] for headers, _ in receiver.received("all")] == [None, None]
    assert receiver.received("off") == []


@pytest.mark.differs
def test_a_redirect_is_not_followed(org, receiver):
    org.ok("POST", SUBSCRIPTIONS, receiver.subscription())
    receiver.answers.append(302)
    send(org, "t1", NOTHING)
    org.eventually(lambda: len(receiver.requests) >= 2)
    assert [path for path, _, _ in receiver.requests] == ["/hook", "/hook"]
