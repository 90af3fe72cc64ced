from datetime import timedelta

import pytest
from django.utils import timezone

from analytics.services.quality_reports import RULE_QUALITY
from evaluation.services.decisions import Event, event_decide
from jobs.services.jobs import job_cancel
from tests.benchmarks.ledger_filler import fill
from tests.clients import expect
from tests.jobs.helpers import run_jobs

PAIRS = "/settings/rule-quality-pairs"
REPORTS = "/analytics/rule-quality/reports"


@pytest.fixture(autouse=True)
def pair(org):
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "GOOD"]})
    return org.ok("POST", PAIRS, {"outcome": "HOLD", "label": "FRAUD"})["rqp_id"]


def over(org, amount, rid, outcome="HOLD", **fields):
    return org.rule(f"if $amount > {amount}:\n    return !{outcome}", rid=rid, **fields)


def mark(org, transaction_id, label):
    org.ok("POST", "/labels/mark-event", {"transaction_id": transaction_id, "label_name": label})
    return transaction_id


def frauds(org, *amounts):
    return [mark(org, org.decide({"amount": amount})["transaction_id"], "FRAUD") for amount in amounts]


def quality(org, **query):
    return org.ok("GET", "/analytics/rule-quality", params=query)


def caught(result):
    """By rule: how many frauds it held, out of how many it saw."""
    return {each["rid"]: (each["true_positive"], each["actual_positives"]) for each in result["pair_metrics"]}


def test_a_rule_is_judged_only_while_it_was_active_whatever_it_is_now(org):
    frauds(org, 200)
    early = over(org, 100, "EARLY")
    frauds(org, 200, 1)
    over(org, 100, "LATE")
    frauds(org, 200)
    org.ok("POST", f"/rules/{early}/archive")
    over(org, 100, "DRAFT", active=False)
    frauds(org, 1, 1)
    result = quality(org)
    assert (result["total_labeled_events"], caught(result)) == (6, {"EARLY": (2, 3), "LATE": (1, 3)})
    expect(org.api.delete(f"/rules/{early}"), 204)
    assert caught(quality(org)) == {"LATE": (1, 3)}


def test_first_match_passes_over_later_rules_in_the_order_of_the_time(org):
    high, low = over(org, 500, "HIGH"), over(org, 100, "LOW")
    frauds(org, 900)
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})
    frauds(org, 900, 200, 1)
    assert caught(quality(org)) == {"HIGH": (2, 4), "LOW": (2, 3)}
    org.ok("PUT", "/rules/main-order", {"ordered_r_ids": [low, high]})
    frauds(org, 900)
    assert caught(quality(org)) == {"HIGH": (2, 4), "LOW": (3, 4)}


def test_only_the_lane_that_decided_is_judged(org):
    over(org, 100, "MAIN")
    for rid, amount in (("TRUSTED", 1000), ("SILENT", 9000)):
        over(org, amount, rid, "RELEASE", evaluation_lane="allowlist")
    frauds(org, 2000, 200, 1, 1)
    assert caught(quality(org)) == {"MAIN": (1, 3), "SILENT": (0, 1), "TRUSTED": (0, 1)}


def test_a_rollout_is_judged_on_what_it_served(org):
    rule = over(org, 100, "ROLLING")
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 100, "logic": "if $amount < 9:\n    return !HOLD"})
    frauds(org, 1, 2, 200)
    assert caught(quality(org)) == {"ROLLING": (2, 3)}


def test_the_lookback_goes_by_decision_time(org):
    over(org, 100, "RULE")
    now = timezone.now()
    for name, hours in (("in", 47), ("out", 49)):
        event_decide(org.org_id, Event(name, {"amount": 200}, now, decided_at=now - timedelta(hours=hours)))
        mark(org, name, "FRAUD")
    assert [quality(org, lookback_days=days)["total_labeled_events"] for days in (1, 2, 36_500)] == [0, 1, 2]


def test_rankings_hold_five_rules_with_ties_by_name_in_both(org):
    for rid, amount in {"G": 0, "F": 0, "E": 0, "D": 0, "C": 100, "B": 100, "NEVER": 999}.items():
        over(org, amount, rid)
    frauds(org, 1, 200)
    result = quality(org)
    assert ["".join(rule["rid"] for rule in result[key]) for key in ("best_rules", "worst_rules")] == ["DEFGB", "BCDEF"]


def test_among_equal_pairs_the_first_is_best_and_the_last_worst(org):
    org.ok("POST", PAIRS, {"outcome": "HOLD", "label": "GOOD"})
    over(org, 100, "RULE")
    mark(org, frauds(org, 200, 200)[0], "GOOD")
    (rule,) = quality(org)["best_rules"]
    assert (rule["best_pair"], rule["worst_pair"]) == ("HOLD -> FRAUD", "HOLD -> GOOD")


def test_a_report_sees_labels_and_pairs_as_they_were_when_it_was_asked_for(org, pair):
    over(org, 100, "RULE")
    relabelled, _ = frauds(org, 200, 1)
    labelled_late = org.decide({"amount": 200})["transaction_id"]
    asked = org.ok("POST", REPORTS, {"force_refresh": True})
    assert (asked["status"], asked["result"], asked["started_at"]) == ("PENDING", None, None)
    assert org.ok("POST", REPORTS, {}) == {**asked, "cached": True}
    mark(org, relabelled, "GOOD")
    mark(org, labelled_late, "FRAUD")
    frauds(org, 200)
    org.ok("PUT", f"{PAIRS}/{pair}", {"active": False})
    run_jobs()
    done = org.ok("GET", f"{REPORTS}/{asked['report_id']}")
    assert (done["status"], done["cached"], done["result"]["total_labeled_events"]) == ("SUCCESS", False, 2)
    assert caught(done["result"]) == {"RULE": (1, 2)}


def test_a_failed_report_says_why_and_is_never_reused(org, actor):
    kept, failed = (org.ok("POST", REPORTS, {"force_refresh": True})["report_id"] for _ in range(2))
    job_cancel(actor, RULE_QUALITY, pk=failed)
    report = org.ok("GET", f"{REPORTS}/{failed}")
    assert (report["status"], report["result"], report["error"]) == ("FAILURE", None, f"Cancelled by {org.email}.")
    assert org.ok("POST", REPORTS, {})["report_id"] == kept


def test_a_support_too_large_for_any_database_just_matches_nothing(org):
    over(org, 100, "RULE")
    frauds(org, 200)
    asked = org.ok("POST", REPORTS, {"force_refresh": True, "min_support": 10**30})
    run_jobs()
    assert org.ok("GET", f"{REPORTS}/{asked['report_id']}")["result"]["pair_metrics"] == []


def test_the_number_of_queries_does_not_grow_with_rules_versions_or_decisions(org, django_assert_num_queries):
    for n in range(3):
        fill(org.org_id, 200, days=1, labelled=1, rule_count=10)
        org.rule("return !HOLD", rid=f"ADDED_{n}")
    with django_assert_num_queries(7):  # the caller, roles, settings, pairs, groups, versions and rules
        result = quality(org)
    assert (result["total_labeled_events"], len(result["pair_metrics"])) == (600, 12)
