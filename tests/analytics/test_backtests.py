import random
from collections import Counter
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from evaluation.features.services import past_values
from evaluation.features.services.values import sources_under
from jobs.models import Job
from rules.services.policy_cache import current_policy
from tests.analytics.replays import backtest, event, over, store, store_amounts, use_small_parts
from tests.clients import expect
from tests.jobs.helpers import run_jobs

BUSY = "if stat[card.uses] >= 2:\n    return !HOLD"


def figures(result):
    return {name: value for name, value in result.items() if not name.endswith("_at")}


def test_records_are_every_version_of_the_last_30_days_with_its_own_label(org, other_org):
    store_amounts(other_org, 500)
    store_amounts(org, 500, labels=["FRAUD"])
    aged = {days: timezone.now() - timedelta(days=days) for days in (29, 31)}
    store(org, [event("t0", {"amount": 5}, 1), *(event(n, {"amount": 500}, decided_at=at) for n, at in aged.items())])
    result = backtest(org, org.rule(over(100)), over(1, "CANCEL"))
    assert (result["total_records"], result["label_counts"]) == (3, {"FRAUD": 1})
    assert (result["stored_result"], result["proposed_result"]) == ({"HOLD": 2}, {"CANCEL": 3})
    assert [(m["outcome"], m["precision"]) for m in result["stored_quality_metrics"]] == [("CANCEL", None), ("HOLD", 1)]
    assert result["stored_quality_summary"]["pair_count"] == 1


def test_small_parts_and_small_histories_agree_with_one_event_at_a_time(org, monkeypatch):
    pick, instant = random.Random(4), timezone.now()
    events = [
        event(
            pick.randrange(40),
            {"card": pick.choice(["a", "a", "a", "b", 1, None]), "amount": pick.choice([n, n, "many"])},
            pick.randrange(12_000) + pick.choice([0, 0.5]),
            decided_at=instant - timedelta(seconds=n // 10),
        )
        for n in range(60)
    ]
    store(org, events)
    org.feature()
    org.feature("spent", "sum", source_field="amount")
    rule, proposal = org.rule(BUSY, active=False), "if (stat[card.spent] or 0) > 90:\n    return !CANCEL"
    whole = backtest(org, rule, proposal)
    use_small_parts(monkeypatch)
    monkeypatch.setattr(past_values, "BLOCK", 9)
    monkeypatch.setattr(past_values, "ENTITIES_AT_ONCE", 2)
    assert figures(backtest(org, rule, proposal)) == figures(whole)

    policy, expected = current_policy(org.org_id), Counter()
    for subject in [(each.data, each.effective_at) for each in events if each.data["card"]]:
        (read,) = sources_under(policy, [subject], policy.features)
        expected.update(HOLD=read("card.uses") >= 2, CANCEL=(read("card.spent") or 0) > 90, eligible=1)
    assert expected == {**whole["stored_result"], **whole["proposed_result"], "eligible": whole["eligible_records"]}
    assert len(whole["feature_snapshot_warnings"]) == 3


def test_only_so_much_history_is_held_at_once(org, monkeypatch):
    org.feature(window_seconds=600)
    store(org, (event(n, {"card": "hot" if n % 2 else n % 20}, n * 100) for n in range(200)))
    held, compute = [], past_values._Column.compute

    def counting(column, *arguments):
        held.append(sum(map(len, column.spans.values())))
        compute(column, *arguments)

    monkeypatch.setattr(past_values._Column, "compute", counting)
    monkeypatch.setattr(past_values, "BLOCK", 20)
    assert backtest(org, org.rule(BUSY, active=False), BUSY)["eligible_records"] == 200
    assert max(held) <= 25


def test_more_records_take_no_more_queries(org):
    org.feature()
    rule, counts = org.rule(BUSY, active=False), []
    for size in (3, 300):
        store(org, (event(f"{size}-{n}", {"card": n % 50}, n) for n in range(size)))
        org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": BUSY})
        with CaptureQueriesContext(connection) as queries:
            run_jobs()
        counts.append(sum("jobs_" not in query["sql"] and "SELECT" in query["sql"] for query in queries))
    assert counts[0] == counts[1]


def test_lists_and_field_types_are_those_of_the_request(org):
    store(org, [event(1, {"amount": "500", "who": "x"}), event(2, {"amount": "lots", "who": "x"})])
    org.ok("POST", "/field-types", {"field_name": "amount", "configured_type": "float"})
    watched = org.ok("POST", "/user-lists", {"name": "Watched"})["list"]["id"]
    rule, logic = org.rule(over(100)), "if $who in @Watched:\n    return !CANCEL"
    before = org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": logic})["task_id"]
    org.ok("POST", f"/user-lists/{watched}/entries", {"value": "x"})
    result = backtest(org, rule, logic)
    assert (result["stored_result"], result["proposed_result"]) == ({"HOLD": 1}, {"CANCEL": 1})
    assert result["warnings"][0] == "Records skipped: 1."
    assert "'amount'" in result["warnings"][1]
    assert org.ok("GET", f"/backtesting/task/{before}")["proposed_result"] == {}


@pytest.mark.parametrize(
    ("data", "logic", "eligible"),
    [
        ({"a": 1}, "if False and $b:\n    return !HOLD", 0),
        ({"a": 1, "b": "text"}, "if $b.c:\n    return !HOLD", 0),
        ({"a": 1, "b.c": 1}, 'if t["b.c"]:\n    return !HOLD', 1),
        ({"a": 1, "b": False}, "if $b or t.get('c'):\n    return !HOLD", 1),
        ({"a": 0, "items": [{}]}, 'if $items[0]["sku"]:\n    return !HOLD', 0),
    ],
)
def test_a_record_is_skipped_for_a_missing_field_even_if_the_other_side_fails(org, data, logic, eligible):
    store(org, [event(1, data)])
    result = backtest(org, org.rule("if 1 / $a:\n    return !HOLD", active=False), logic)
    assert (result["eligible_records"], result["skipped_records"]) == (eligible, 1 - eligible)


def test_any_other_error_fails_the_job_naming_the_transaction_and_line(org):
    store_amounts(org, 5, 0)
    result = backtest(org, org.rule(over(100)), "limit = 2\nif limit / $amount:\n    return !HOLD")
    assert result["error"] == "The proposed logic failed on transaction 't1' at line 2: Division by zero."
    assert (result["status"], result["warnings"], result["stored_quality_metrics"]) == ("FAILURE", None, None)


def test_a_deleted_feature_fails_a_waiting_job_and_skips_a_retry(org):
    feature_id = org.feature()
    store(org, [event(1, {"card": "a", "amount": 1})])
    task = org.ok("POST", "/backtesting", {"r_id": org.rule(over(1)), "new_rule_logic": BUSY})["task_id"]
    org.ok("DELETE", f"/features/{feature_id}")
    run_jobs()
    assert "changed or deleted" in org.ok("GET", f"/backtesting/task/{task}")["error"]
    again = org.ok("POST", f"/backtesting/{task}/retry")["task_id"]
    run_jobs()
    assert "stat[card.uses] is not active" in org.ok("GET", f"/backtesting/task/{again}")["warnings"][1]


def test_backtests_go_with_their_rule(org):
    rule, kept = org.rule(over(1)), org.rule(over(2))
    for each in (rule, kept):
        backtest(org, each, over(3))
    waiting = org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": over(4)})["task_id"]
    expect(org.api.delete(f"/rules/{rule}"), 200, 204)
    expect(org.api.get(f"/backtesting/task/{waiting}"), 404)
    assert [job.rule_id for job in Job.unscoped.all()] == [kept]
