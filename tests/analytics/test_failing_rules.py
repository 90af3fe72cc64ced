"""What replays say of rules that fail, and of features that cannot be computed."""

import pytest

from analytics.services.tuning import tunable_numbers
from jobs.models import Job
from tests.analytics.replays import backtest, event, finish, over, store, use_small_parts
from tests.console.pages import words

COUNTS = ("would_fail", "would_be_refused", "would_skip_a_rule", "changed")


def impact(org, *changes):
    return finish(org, "/impact", "/impact", {"changes": changes})


def test_a_rule_that_would_newly_be_skipped_counts_as_failing(org, console, monkeypatch):
    use_small_parts(monkeypatch)
    store(org, [event("scored", {"amount": 1, "score": 1}), *(event(n, {"amount": 1}) for n in range(9))])
    org.ok("PUT", "/settings/safety", {"on_rule_error": "skip"})
    org.rule("if $age > 5:\n    return !HOLD")

    report = impact(org, {"logic": "if $score > 5:\n    return !HOLD"})
    assert [report["result"][name] for name in COUNTS] == [9, 0, 9, 0]
    assert [(row["count"], "score" in row["error"]) for row in report["result"]["rule_errors"]] == [(9, True)]
    page = words(console.get(f"/admin/impact/{report['id']}/"))
    assert page.index("would fail on 9 events") < page.index("would change")
    assert "No event would fail" not in page


def test_a_report_of_the_first_release_gains_the_new_counts(org):
    store(org, [event("t", {})])
    report = impact(org, {"logic": over(5)})
    released = ("total", "changed", "skipped", "would_be_refused", "transitions", "refusals")
    Job.unscoped.filter(pk=report["id"]).update(result={name: report["result"][name] for name in released})

    assert org.ok("GET", f"/impact/{report['id']}")["result"] == report["result"]
    assert report["result"]["would_fail"] == 1


@pytest.mark.parametrize(("guard", "left_out"), [('"card" in t and ', 0), ("", 1)])
def test_every_replay_leaves_out_only_the_records_that_reach_a_feature_without_a_value(org, guard, left_out):
    store(org, [event("with", {"card": "a"}), event("without", {}, 1)])
    org.feature()
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD"]})
    logic = f"if {guard}stat[card.uses] > 3:\n    return !HOLD"
    rule, (number,) = org.rule(logic, active=False), tunable_numbers(logic)
    place = {"line": number.line, "column": number.column, "label": "FRAUD"}

    assert backtest(org, rule, logic)["skipped_records"] == left_out
    assert finish(org, f"/rules/{rule}/tune", "/tuning", place)["result"]["skipped"] == left_out
    assert impact(org, {"r_id": rule})["result"]["would_fail"] == left_out
