import pytest
from django.utils import timezone

from core.db import batch_delete
from evaluation.models import Trial
from evaluation.services.decisions import Event, event_decide
from evaluation.tasks import purge_orphans
from rules.services.policy_cache import current_policy

HOLD, CANCEL, SILENT = "return !HOLD", "return !CANCEL", "pass"


def first_match(org):
    org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})


def shadow_results(org):
    return [(row["r_id"], row["rule_result"]) for row in reversed(org.ok("GET", "/shadow/results")["results"])]


@pytest.mark.parametrize("kind", ["shadow", "rollout"])
@pytest.mark.parametrize("logic", ["x = 1 / 0", "x = $absent", "return 5", "x = 'a' * 10**10"])
def test_a_failing_candidate_never_changes_or_refuses_a_decision(org, kind, logic):
    rule = org.rule(HOLD)
    org.ok("POST", f"/rules/{rule}/{kind}", {"logic": logic, "traffic_percent": 100})
    assert org.decide({})["rule_results"] == {str(rule): "HOLD"}
    assert shadow_results(org) == []


def test_under_first_match_shadows_stop_after_the_first_outcome(org):
    rules = [org.rule(HOLD) for _ in range(4)]
    for rule, logic in zip(reversed(rules), ("x = $absent", SILENT, CANCEL, CANCEL), strict=True):
        org.ok("POST", f"/rules/{rule}/shadow", {"logic": logic})
    first_match(org)
    org.decide({})
    assert shadow_results(org) == [(rules[2], "None"), (rules[1], "CANCEL")]
    assert {s["prod_outcomes"][0]["outcome"] for s in org.ok("GET", "/shadow/stats")["rules"]} == {"None"}


def test_a_served_candidate_stands_for_its_rule_everywhere(org):
    silenced, speaking, last = org.rule(HOLD), org.rule(SILENT), org.rule(HOLD)
    org.ok("POST", f"/rules/{silenced}/rollout", {"logic": SILENT, "traffic_percent": 100})
    candidate = {"logic": "if $a:\n    return !CANCEL", "description": "new", "traffic_percent": 100}
    for rule in (speaking, last):
        org.ok("POST", f"/rules/{rule}/rollout", candidate)
    first_match(org)
    dry = org.ok("POST", "/event-tests", {"transaction_id": "T", "effective_at": 1, "event_data": {"a": 1}})
    assert dry["all_rule_results"] == {str(silenced): None, str(speaking): "CANCEL"}
    assert org.decide({"a": 1})["rule_results"] == {str(speaking): "CANCEL"}
    assert [s["total"] for s in org.ok("GET", "/rollouts/stats")["rules"]] == [1, 1, 0]
    (event,) = org.ok("GET", f"/rules/{speaking}/triggered-events?include_referenced_fields=true")["events"]
    assert [(rule["description"], rule["referenced_fields"]) for rule in event["triggered_rules"]] == [("new", ["a"])]


def test_duplicates_dry_runs_and_allowlisted_events_leave_no_results(org):
    org.ok("POST", f"/rules/{org.rule(HOLD)}/shadow")
    org.ok("POST", f"/rules/{org.rule(HOLD)}/rollout", {"traffic_percent": 50})
    org.rule("if $vip:\n    return !RELEASE", evaluation_lane="allowlist")
    for _ in range(2):
        org.decide({"vip": False}, transaction_id="T")
    org.decide({"vip": True})
    org.ok("POST", "/event-tests", {"transaction_id": "D", "effective_at": 1, "event_data": {"vip": False}})
    assert [org.ok("GET", f"/{kind}/results")["total"] for kind in ("shadow", "rollouts")] == [1, 1]


def test_late_results_of_a_replaced_candidate_are_never_shown_and_are_purged(org, monkeypatch):
    monkeypatch.setattr(batch_delete, "BATCH", 2)
    rule = org.rule(HOLD)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": CANCEL})
    stale = current_policy(org.org_id)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": SILENT})
    for number in range(5):
        event_decide(org.org_id, Event(f"late{number}", {}, timezone.now()), policy_version=stale.version)
    org.decide({})
    assert (shadow_results(org), Trial.objects.for_org(org.org_id).count()) == ([(rule, "None")], 6)
    purge_orphans()
    assert (shadow_results(org), Trial.objects.for_org(org.org_id).count()) == ([(rule, "None")], 1)
