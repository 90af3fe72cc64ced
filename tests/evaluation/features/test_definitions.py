"""The inclusion policy, the window and the empty value, as a client of the API meets them."""

from datetime import UTC, datetime, timedelta

import pytest

from core.errors import InvalidValue
from rules.services import features
from tests.clients import expect, feature_definition, pick

NOON = "2026-03-01T12:00:00Z"
THREE_OR_MORE = "if stat[card.uses] >= 3:\n    return !HOLD"


def preview(org, feature_id, card):
    return org.ok("POST", f"/features/{feature_id}/preview", {"event_data": {"card": card}, "as_of": NOON})


@pytest.mark.parametrize(("policy", "passed"), [("received", 3), ("previous_events", 30)])
@pytest.mark.parametrize("is_behind", [False, True])
def test_only_received_sees_a_burst(org, policy, passed, is_behind):
    org.feature(inclusion_policy=policy)
    org.rule(THREE_OR_MORE)
    start = datetime.now(UTC) - timedelta(seconds=5)
    times = [(start + timedelta(microseconds=n)).isoformat() if is_behind else NOON for n in range(30)]
    outcomes = [org.decide({"card": "c"}, effective_at=time)["resolved_outcome"] for time in times]
    assert outcomes == [None] * passed + ["HOLD"] * (30 - passed)


@pytest.mark.parametrize("policy", ["received", "previous_events"])
def test_an_empty_value_lets_a_new_cards_sum_be_compared(org, policy):
    spend = org.feature("spend", "sum", source_field="amount", inclusion_policy=policy, empty_value=0)
    org.rule("if stat[card.spend] > 5000:\n    return !HOLD")
    assert pick(preview(org, spend, "new"), "value", "matched_event_count") == (0, 0)
    assert org.decide({"card": "new", "amount": 6000})["resolved_outcome"] is None


def test_a_whole_number_and_its_text_are_one_entity(org):
    uses = org.feature(inclusion_policy="received")
    for card in (12345, "12345", "012345"):
        org.decide({"card": card})
    assert [preview(org, uses, card)["value"] for card in (12345, "12345", "012345")] == [2, 2, 1]


def test_a_preview_and_a_dry_run_know_all_that_is_stored(org):
    for _ in range(3):
        org.decide({"card": "c"})
    uses = org.feature(inclusion_policy="received", active=False)
    assert preview(org, uses, "c")["value"] == 3
    org.ok("POST", f"/features/{uses}/activate")
    org.rule(THREE_OR_MORE)
    event = {"transaction_id": "dry", "effective_at": NOON, "event_data": {"card": "c"}}
    assert org.ok("POST", "/event-tests", event)["resolved_outcome"] == "HOLD"
    assert preview(org, uses, "c")["value"] == 3


def test_a_definition_comes_back_as_it_was_sent(org):
    plain = org.ok("POST", "/features", feature_definition())["feature"]
    assert plain["inclusion_policy"] == "previous_events" and "empty_value" not in plain
    for seconds, label, empty in [(60, "1m", 0), (90, "90s", 0.0), (7200, "2h", -1.5), (34_560_000, "400d", 2**70)]:
        body = feature_definition(inclusion_policy="received", window_seconds=seconds, empty_value=empty)
        org.ok("PUT", f"/features/{plain['fd_id']}", body)
        (stored,) = org.ok("GET", "/features")["features"]
        assert pick(stored, "inclusion_policy", "window_label") == ("received", label)
        assert repr(stored["empty_value"]) == repr(empty)
        details = org.ok("GET", "/audit/features")["items"][0]["details"]
        assert details == f"count by card over {label}, counting every event received, {empty} when empty"


def test_a_bad_definition_is_refused_for_every_caller(org, actor):
    faults = [
        *({"empty_value": value} for value in (True, False, "0", "", [], {}, 10**400)),
        *({"window_seconds": seconds, "inclusion_policy": "received"} for seconds in (59, 34_560_001, 0, -60)),
        {"window_seconds": 300},
        {"inclusion_policy": "all"},
    ]
    for fault in faults:
        field = next(iter(fault))
        refusal = expect(org.api.post("/features", json=feature_definition(**fault)), 422)
        assert refusal["detail"][0]["loc"] == ["body", field]
        with pytest.raises(InvalidValue) as error:
            features.feature_create(actor, **feature_definition(**fault))
        assert error.value.path == (field,)
    for value in (float("inf"), float("nan")):
        with pytest.raises(InvalidValue):
            features.feature_create(actor, **feature_definition(empty_value=value))
    assert org.ok("GET", "/features") == {"features": []}
