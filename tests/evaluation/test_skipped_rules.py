"""Where an organisation skips failing rules, the other rules decide."""

import pytest

from tests.clients import expect

FAILS = "if $score > 5:\n    return !CANCEL"
HOLDS = "if $amount > 100:\n    return !HOLD"
EVENT = {"amount": 500}


@pytest.fixture
def org(org):
    org.ok("PUT", "/settings/safety", {"on_rule_error": "skip"})
    return org


def verdict(answer):
    return answer["resolved_outcome"], [error["r_id"] for error in answer.get("rule_errors", ())]


def test_a_decision_its_duplicate_a_dry_run_and_its_explanation_name_the_skipped_rule(org):
    failing, _ = org.rule(FAILS, rid="SCORE"), org.rule(HOLDS)
    decision = org.decide(EVENT, transaction_id="t")
    (error,) = decision["rule_errors"]
    assert (decision["resolved_outcome"], error["r_id"], error["rid"]) == ("HOLD", failing, "SCORE")
    assert "score" in error["error"]

    body = {"transaction_id": "u", "effective_at": "2026-03-01T12:00:00Z", "event_data": EVENT}
    assert org.ok("POST", "/event-tests", body)["rule_errors"] == [error]
    org.ok("DELETE", f"/rules/{failing}")
    assert org.decide(EVENT, transaction_id="t")["rule_errors"] == [error]
    explanation = org.ok("GET", f"/decisions/{decision['evaluation_id']}/explain")
    assert (explanation["rule_errors"], explanation["reproduced"]) == ([error], True)


def test_the_error_outcome_joins_the_others_only_when_a_main_rule_is_skipped(org):
    org.ok("PUT", "/settings/safety", {"error_outcome": "HOLD"})
    failing = org.rule(FAILS)
    org.rule("if $amount > 1000:\n    return !CANCEL")

    assert verdict(org.decide(EVENT)) == ("HOLD", [failing])
    assert verdict(org.decide({"amount": 5000})) == ("CANCEL", [failing])
    assert verdict(org.decide({**EVENT, "score": 1})) == (None, [])


def test_a_failing_allowlist_rule_never_matches_and_brings_no_error_outcome(org):
    org.ok("PUT", "/settings/safety", {"error_outcome": "CANCEL"})
    failing = org.rule("if $trusted:\n    return !RELEASE", evaluation_lane="allowlist")
    org.rule(HOLDS)

    assert verdict(org.decide(EVENT)) == ("HOLD", [failing])


def test_first_match_goes_on_past_a_failing_rule_and_stops_at_the_match(org):
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    first, _, _ = org.rule(FAILS), org.rule(HOLDS), org.rule(FAILS)

    assert verdict(org.decide(EVENT)) == ("HOLD", [first])


def test_a_rollout_serves_its_share_in_place_of_a_failing_rule(org):
    failing = org.rule(FAILS)
    org.ok("POST", f"/rules/{failing}/rollout", {"logic": HOLDS, "traffic_percent": 50})
    verdicts = [verdict(org.decide(EVENT, transaction_id=f"t{n}")) for n in range(24)]

    assert 0 < verdicts.count(("HOLD", [])) == 24 - verdicts.count((None, [failing])) < 24


def test_a_rule_is_skipped_when_its_rollout_fails_too(org):
    failing = org.rule(FAILS)
    org.ok("POST", f"/rules/{failing}/rollout", {"logic": FAILS, "traffic_percent": 100})

    assert verdict(org.decide(EVENT)) == (None, [failing])


@pytest.mark.parametrize("event", [{}, {"amount": "many"}])
def test_a_missing_required_field_or_a_failed_cast_is_still_refused(org, event):
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "integer", "required": True})

    assert "amount" in expect(org.evaluate(event), 400)["detail"]


@pytest.mark.parametrize("mode", ["skip", "refuse"])
def test_a_guard_keeps_a_rule_from_a_feature_that_cannot_be_computed(org, mode):
    org.ok("PUT", "/settings/safety", {"on_rule_error": mode})
    org.feature("n", entity="device", entity_key="device", inclusion_policy="received")
    org.rule('if "device" in t and stat[device.n] > 3:\n    return !HOLD')

    assert verdict(org.decide({})) == (None, [])
    assert [org.decide({"device": "d"})["resolved_outcome"] for _ in range(5)] == [None] * 4 + ["HOLD"]
