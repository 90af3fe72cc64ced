"""What the acceptance tests leave out: batches, features, field types, groups and limits."""

from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from analytics.replay import blast_radius, recent
from evaluation.services.decisions import Event, events_decide
from tests.clients import expect, pick

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def store(org, payloads, **fields):
    name = fields.pop("name", "t")
    events = [Event(f"{name}{n}", data, NOON + timedelta(seconds=n), **fields) for n, data in enumerate(payloads)]
    events_decide(org.org_id, events)


@pytest.fixture
def blast(org):
    rule_id = org.rule("return !CANCEL", active=False)

    def ask(logic="return !HOLD", status=200, **fields):
        body = {"rule_id": rule_id, "proposed_logic": logic, **fields}
        return expect(org.api.post("/agent-tools/rule-blast-radius", json=body), status)

    return ask


def test_the_newest_records_of_the_period_are_read_across_batches(org, blast, monkeypatch):
    monkeypatch.setattr(recent, "BATCH", 2)
    store(org, [{"n": 0}], name="old", decided_at=timezone.now() - timedelta(days=3))
    store(org, [{"n": n} for n in range(7)], decided_at=timezone.now())
    assert [blast(lookback_days=days)["total_records"] for days in (2, 4)] == [7, 8]
    body = blast(max_records=5)
    assert [each["transaction_id"] for each in body["flipped_events"]] == ["t6", "t5", "t4", "t3", "t2"]
    assert "max_records" in body["warnings"][0]


def test_a_stat_is_as_of_each_record_and_one_that_cannot_be_computed_skips_it(org, blast):
    org.feature(inclusion_policy="received")
    store(org, [{"card": "a"}, {"card": "a"}, {"card": "a"}, {"other": 1}])
    body = blast("if stat[card.uses] >= 1:\n    return !HOLD")
    assert pick(body, "proposed_result", "skipped_records") == ({"HOLD": 2, "NO_OUTCOME": 1}, 1)
    assert "card" in body["warnings"][1]


def test_groups_are_compared_as_json(org, blast):
    store(org, [{"a": {"b": value}} for value in (1, "1", True, 1, {"x": 1, "y": 2}, {"y": 2, "x": 1}, 1, None)])
    groups = [(each["group"]["a.b"], each["total_records"]) for each in blast(group_by=["a.b", "a.b"])["group_deltas"]]
    assert repr(groups) == repr([(1, 3), ({"x": 1, "y": 2}, 2), ("1", 1), (True, 1)])


def test_without_params_evidence_has_the_scalars_among_the_first_keys_as_field_types_read_them(org, blast):
    store(org, [{"z": 1, "at": "2026-03-01 12:00:00", "b": [1], "c": None, "d": "5", **dict.fromkeys("efgh", 0)}])
    for path, kind in (("at", "datetime"), ("d", "integer")):
        org.ok("POST", "/field-types", {"field_name": path, "configured_type": kind})
    data = blast()["flipped_events"][0]["event_data"]
    assert data.pop("at").startswith("2026-03-01T12:00:00")
    assert data == {"c": None, "d": 5, **dict.fromkeys("efgh", 0)}


def test_a_replay_that_is_too_long_or_too_large_is_refused_and_never_cut_short(org, blast, monkeypatch):
    store(org, [{"text": "x" * 20}])
    monkeypatch.setattr(blast_radius, "MOST_GROUP_CHARACTERS", 10)
    assert "groups" in blast(status=400, group_by=["text"])["detail"]
    monkeypatch.setattr(recent, "MOST_SECONDS", -1)
    assert "max_records" in blast(status=400)["detail"]
