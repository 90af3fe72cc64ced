"""Giving a feature the safe options while rules read it."""

import pytest

from tests.clients import expect, pick

NOON = "2026-03-01T12:00:00Z"


@pytest.fixture
def spend(org):
    return org.feature("spend", "sum", source_field="amount")


def stored(org):
    (feature,) = org.ok("GET", "/features")["features"]
    return feature["inclusion_policy"], feature.get("empty_value"), feature["version"]


def pay(org, card="c"):
    return org.decide({"card": card, "amount": 10}, observed_at=NOON)["resolved_outcome"]


def test_the_impact_foretells_what_the_switch_then_does(org):
    uses = org.feature()
    org.rule("if stat[card.uses] >= 3:\n    return !HOLD")
    assert [pay(org) for _ in range(10)] == [None] * 10
    assert org.ok("POST", f"/features/{uses}/switch-impact", {}) == {
        "checked": 10,
        "values_changed": 9,
        "outcomes_changed": 7,
        "would_fail": 0,
        "would_stop_failing": 0,
        "transitions": [{"before": None, "after": "HOLD", "count": 7}],
    }
    assert stored(org) == ("previous_events", None, 2)
    org.ok("POST", f"/features/{uses}/switch", {})
    assert stored(org) == ("received", None, 3)
    assert [pay(org, "other") for _ in range(10)] == [None] * 3 + ["HOLD"] * 7


def test_the_impact_counts_failures_both_ways(org, spend):
    pay(org)
    rule = org.rule("if stat[card.spend] > 5000:\n    return !HOLD")
    figures = "would_fail", "would_stop_failing", "outcomes_changed"
    assert pick(org.ok("POST", f"/features/{spend}/switch-impact", {}), *figures) == (0, 1, 0)
    org.ok("POST", f"/rules/{rule}/pause")
    org.rule("if stat[card.spend] is not None and $amount / stat[card.spend] > 2:\n    return !HOLD")
    assert pick(org.ok("POST", f"/features/{spend}/switch-impact", {}), *figures) == (1, 0, 0)


def test_a_switch_stops_a_sum_refusing_new_cards_and_is_audited(org, spend):
    org.rule("if stat[card.spend] > 5000:\n    return !HOLD", rid="SPEND")
    expect(org.evaluate({"card": "c", "amount": 10}), 400)
    org.ok("POST", f"/features/{spend}/switch", {})
    assert pay(org) is None
    assert org.ok("GET", "/audit/features")["items"][0]["details"] == (
        "inclusion policy previous_events to received; empty value null to 0; serving rules that read it: SPEND"
    )


def test_preflight_blocks_a_switch_that_would_make_a_rule_fail(org, spend):
    pay(org)
    org.rule("if stat[card.spend] is not None and $amount / stat[card.spend] > 2:\n    return !HOLD")
    org.ok("PUT", "/settings/safety", {"preflight": "block"})
    expect(org.api.post(f"/features/{spend}/switch", json={}), 409)
    assert stored(org) == ("previous_events", None, 2)
    assert org.ok("POST", f"/features/{spend}/switch?force=true", {})["preflight"]["would_fail"] == 1


def test_one_option_can_be_switched_alone_and_back(org, spend):
    org.ok("POST", f"/features/{spend}/switch", {"inclusion_policy": "received"})
    assert stored(org) == ("received", None, 3)
    org.ok("POST", f"/features/{spend}/switch", {"inclusion_policy": "previous_events", "empty_value": -1})
    assert stored(org) == ("previous_events", -1, 4)
    for body in ({"empty_value": None}, {"empty_value": False}, {"inclusion_policy": "all"}, {"window_seconds": 600}):
        expect(org.api.post(f"/features/{spend}/switch", json=body), 422)


def test_a_window_that_only_received_allows_stops_a_switch_back(org):
    uses = org.feature(inclusion_policy="received", window_seconds=90)
    expect(org.api.post(f"/features/{uses}/switch", json={"inclusion_policy": "previous_events"}), 422)


@pytest.mark.parametrize("reader", ["rule", "rollout"])
def test_serving_logic_makes_a_switch_need_promotion_and_no_approval(org, spend, reader):
    logic = "if (stat[card.spend] or 0) > 5000:\n    return !HOLD"
    rule = org.rule(logic if reader == "rule" else "return !HOLD")
    if reader == "rollout":
        org.ok("POST", f"/rules/{rule}/rollout", {"logic": logic, "traffic_percent": 5})
    expect(org.api_with("modify_features").post(f"/features/{spend}/switch", json={}), 403)
    org.ok("PUT", "/settings/approval", {"required": True})
    assert "change request" in expect(org.api.post(f"/features/{spend}/switch", json={}), 409)["detail"]
    assert stored(org) == ("previous_events", None, 2)


def test_drafts_and_shadows_do_not_stand_in_the_way(org, spend):
    org.rule("x = stat[card.spend]", active=False)
    org.ok("POST", f"/rules/{org.rule('return !HOLD')}/shadow", {"logic": "x = stat[card.spend]"})
    org.ok("PUT", "/settings/approval", {"required": True})
    expect(org.api_with("modify_features").post(f"/features/{spend}/switch", json={}), 200)


def test_an_example_that_relies_on_null_stops_only_the_empty_value(org, spend):
    rule = org.rule("if stat[card.spend] is None:\n    return !HOLD")
    example = {"name": "A new card", "event_data": {}, "stats": {"card.spend": None}, "expected": "HOLD"}
    org.ok("POST", f"/rules/{rule}/examples", example)
    assert "'A new card'" in expect(org.api.post(f"/features/{spend}/switch", json={}), 400)["detail"]
    org.ok("POST", f"/features/{spend}/switch", {"inclusion_policy": "received"})
    assert stored(org) == ("received", None, 3)
