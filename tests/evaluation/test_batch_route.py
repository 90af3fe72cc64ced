import json

import pytest
from django.db import OperationalError

from evaluation.models import Decision
from evaluation.services import group_attempt
from tests.clients import expect, pick

NOON = "2026-03-01T12:00:00Z"
IDS = ("evaluation_id", "event_version_id", "superseded_evaluation_id", "transaction_id")


def event(name, **data):
    return {"transaction_id": name, "effective_at": NOON, "event_data": data}


def send(org, events):
    return org.http.post(
        "/api/v2/evaluate/batch", content=json.dumps({"events": events}), headers={"X-API-Key": org.api_key}
    )


def results(org, events):
    return expect(send(org, events), 200)["results"]


@pytest.mark.parametrize("most_locks", [1, 400])
def test_a_batch_answers_what_the_same_events_answer_one_at_a_time(org, monkeypatch, most_locks):
    monkeypatch.setattr(group_attempt, "MOST_LOCKS", most_locks)
    org.feature(inclusion_policy="received")
    org.rule("if stat[card.uses] >= 1 and 1 / $n:\n    return !HOLD")
    sent = [("A", 1), ("B", 1), ("A", 2), ("A", 1), ("C", 0), ("A", 2), ("D", 1)]

    singly = [org.evaluate({"card": "x", "n": n}, transaction_id=f"x{name}") for name, n in sent]
    together = results(org, [event(f"y{name}", card="y", n=n) for name, n in sent])

    expected = [each.json() if each.is_success else {"status": each.status_code, **each.json()} for each in singly]
    assert [{k: v for k, v in item.items() if k not in IDS} for item in together] == [
        {k: v for k, v in item.items() if k not in IDS} for item in expected
    ]
    assert pick(together[3], "evaluation_id", "superseded_evaluation_id") == tuple(
        together[n]["evaluation_id"] for n in (0, 2)
    )


@pytest.mark.parametrize(
    "bad",
    [None, 7, {}, {**event("bad"), "effective_at": "soon"}, event("bad", text="\x00"), event("bad", n=float("inf"))],
)
def test_an_invalid_event_fails_alone_as_it_would_by_itself(org, bad):
    alone = org.http.post("/api/v2/evaluate", content=json.dumps(bad), headers={"X-API-Key": org.api_key})
    first, failed, last = results(org, [event("first"), bad, event("last")])
    assert failed == {"status": 422, **expect(alone, 422)}
    assert (first["transaction_id"], last["transaction_id"]) == ("first", "last")


def test_a_fault_of_ours_in_one_event_is_not_the_others(org, monkeypatch):
    run = group_attempt.policy_run
    monkeypatch.setattr(
        group_attempt, "policy_run", lambda policy, name, *a, **k: 1 / 0 if name == "B" else run(policy, name, *a, **k)
    )
    assert [item.get("status") for item in results(org, list(map(event, "ABC")))] == [None, 500, None]
    assert list(Decision.objects.for_org(org.org_id).order_by("id").values_list("transaction_id", flat=True)) == [
        "A",
        "C",
    ]


def test_without_the_database_the_whole_request_is_503(org, monkeypatch):
    def fail(*_):
        raise OperationalError

    monkeypatch.setattr("evaluation.ledger.append", fail)
    expect(send(org, [event("A"), event("B")]), 503)


@pytest.mark.parametrize(("count", "status"), [(0, 422), (1000, 200), (1001, 422)])
def test_a_batch_holds_from_one_to_a_thousand_events(org, count, status):
    expect(send(org, [event(f"T{n}") for n in range(count)]), status)
    assert Decision.objects.for_org(org.org_id).count() == (count if status == 200 else 0)


def test_slow_rules_end_a_group_early_and_the_rest_follow(org, monkeypatch):
    monkeypatch.setattr(group_attempt, "MOST_SECONDS", 0)
    assert [item["transaction_id"] for item in results(org, list(map(event, "ABC")))] == ["A", "B", "C"]
