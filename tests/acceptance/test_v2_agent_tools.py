"""The two agent tools: a proposal's blast radius, and a rule's counterexamples."""

import pytest

from tests.clients import expect, pick

HOLD_OVER = "if $amount > {}:\n    return !HOLD"
BLAST, COUNTER = "/agent-tools/rule-blast-radius", "/agent-tools/rule-counterexamples"


def test_the_blast_radius_compares_two_logics_over_current_decisions(org):
    rule_id = org.rule(HOLD_OVER.format(100), active=False)
    org.decide({"amount": 70, "country": "GB"}, transaction_id="t1", effective_at="2026-03-01T11:00:00Z")
    for transaction_id, amount, country in (("t1", 200, "GB"), ("t2", 60, "FR"), ("t3", 70, "FR"), ("t4", None, "FR")):
        org.decide({"amount": amount, "country": country, "secret": "x"}, transaction_id=transaction_id)
    request = {"rule_id": rule_id, "proposed_logic": HOLD_OVER.format(50), "group_by": ["country"], "sample_limit": 1}
    body = org.ok("POST", BLAST, request)
    assert pick(body, "lookback_days", "total_records", "eligible_records", "skipped_records") == (30, 4, 3, 1)
    assert pick(body, "stored_result", "proposed_result") == ({"HOLD": 1, "NO_OUTCOME": 2}, {"HOLD": 3})
    assert body["outcome_delta"] == {"HOLD": 2, "NO_OUTCOME": -2}
    assert pick(body, "changed_rule_outcome_count", "changed_rule_outcome_rate") == (2, 0.6667)
    groups = [pick(group, "group", "total_records", "changed_rule_outcome_rate") for group in body["group_deltas"]]
    assert groups == [({"country": "FR"}, 2, 1.0), ({"country": "GB"}, 1, 0.0)]
    (flipped,) = body["flipped_events"]
    assert pick(flipped, "transaction_id", "stored_outcome", "proposed_outcome") == ("t3", None, "HOLD")
    assert pick(flipped, "event_data", "label_name") == ({"amount": 70, "country": "FR"}, None)
    assert "amount" in " ".join(body["warnings"])
    capped = org.ok("POST", BLAST, request | {"max_records": 2})
    assert pick(capped, "total_records", "eligible_records") == (2, 1)
    assert len(capped["warnings"]) > len(body["warnings"])


def test_counterexamples_are_sorted_into_four_buckets(org):
    rule_id = org.rule(HOLD_OVER.format(100))
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "NORMAL", "OTHER"]})
    history = {"fp": (200, "NORMAL"), "fn": (60, "FRAUD"), "tn": (70, "NORMAL"), "tp": (300, "FRAUD")}
    for transaction_id, (amount, label) in {**history, "other": (80, "OTHER")}.items():
        org.decide({"amount": amount}, transaction_id=transaction_id)
        org.ok("POST", "/labels/mark-event", {"transaction_id": transaction_id, "label_name": label})

    def buckets(**fields):
        body = org.ok("POST", COUNTER, {"rule_id": rule_id, **fields})
        return {name: [row["transaction_id"] for row in rows] for name, rows in body["buckets"].items() if rows}

    wrong = {"fired_but_negative": ["fp"], "missed_positive": ["fn"]}
    assert buckets() == wrong
    changes = {"candidate_fixes_existing": ["fn"], "candidate_introduces_new_errors": ["tn"]}
    assert buckets(proposed_logic=HOLD_OVER.format(50)) == wrong | changes
    assert buckets(target_outcomes=["CANCEL"]) == {"missed_positive": ["tp", "fn"]}
    assert buckets(positive_labels=["OTHER"], negative_labels=[]) == {"missed_positive": ["other"]}
    body = org.ok("POST", COUNTER, {"rule_id": rule_id, "target_outcomes": []})
    assert pick(body, "negative_labels", "target_outcomes") == (["GENUINE", "LEGIT", "NORMAL"], None)
    assert body["buckets"]["missed_positive"][0]["label_name"] == "FRAUD"


def test_agent_tools_check_their_requests(org, other_org):
    request = {"rule_id": org.rule(HOLD_OVER.format(100)), "proposed_logic": HOLD_OVER.format(50)}
    for path in (BLAST, COUNTER):
        expect(other_org.api.post(path, json=request), 404)
        expect(org.api.post(path, json=request | {"proposed_logic": "if"}), 400)
        for wrong in ({"lookback_days": 366}, {"sample_limit": 101}, {"max_records": 0}):
            expect(org.api.post(path, json=request | wrong), 422)
    expect(org.api.post(BLAST, json=request | {"group_by": list("abcdef")}), 422)
    reader = org.api_with("view_rules")
    empty = expect(reader.post(BLAST, json=request), 200)
    assert pick(empty, "total_records", "changed_rule_outcome_rate", "group_deltas", "warnings") == (0, 0.0, [], [])
    expect(reader.post(COUNTER, json=request), 403)
    expect(org.api_with("view_rules", "view_labels").post(COUNTER, json=request), 200)


@pytest.mark.differs
def test_a_record_on_which_a_logic_fails_is_skipped(org):
    request = {"rule_id": org.rule(HOLD_OVER.format(100), active=False), "proposed_logic": HOLD_OVER.format(50)}
    org.decide({"amount": 60})
    org.decide({"amount": "sixty"})
    body = org.ok("POST", BLAST, request)
    assert pick(body, "eligible_records", "skipped_records") == (1, 1)
    assert body["warnings"]
    expect(org.api.post(BLAST, json=request | {"proposed_logic": "return !UNKNOWN"}), 400)
