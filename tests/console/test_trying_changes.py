"""Backtests, impact, tuning, shadows and rollouts."""

import pytest

from jobs.models import Job
from tests.console.furnishing import MARK
from tests.console.pages import queries
from tests.jobs.helpers import run_jobs

LOGIC = "if $amount > 1000:\n    return !HOLD"
STRICTER = "if $amount > 500:\n    return !CANCEL"


@pytest.fixture
def rule(org):
    rule = org.rule(LOGIC)
    org.decide({"amount": 700, "age": 20}, transaction_id="middling")
    org.decide({"amount": 2000}, transaction_id="large")
    return rule


def report(console, started):
    run_jobs()
    job = started.context["job"]
    return console.get(f"/admin/{'impact' if job.kind == 'impact' else f'{job.kind}s'}/{job.pk}/")


def changes(page):
    return [(row["from"], row["to"], [name for _, name in row["samples"]]) for row in page.context["transitions"]]


def test_an_impact_report_shows_what_would_fail_before_what_would_change(console, post, rule):
    logic = "if $age < 30:\n    return !CANCEL"
    page = report(console, post(f"rules/rule/{rule}/impact/", logic=logic, lane="main", days=30))
    assert page.text.index("1 event would fail") < page.text.index(">large<") < page.text.index("would change")
    assert changes(page) == [(None, "CANCEL", ["middling"])]


def test_a_rule_that_is_not_saved_yet_has_an_impact_too(console, post, rule):
    page = report(console, post("rules/rule/impact/", logic=STRICTER, lane="main", days=1))
    assert changes(page) == [(None, "CANCEL", ["middling"]), ("HOLD", "CANCEL", ["large"])]


@pytest.mark.parametrize(
    ("tool", "values", "reason"),
    [
        ("impact", {"logic": "return !RELEASE", "lane": "allowlist", "days": 30}, "Save the rule in that lane first"),
        ("impact", {"logic": "return !NOWHERE", "lane": "main", "days": 30}, "NOWHERE"),
        ("backtest", {"logic": ""}, "Write some logic first"),
        ("tune", {"logic": LOGIC, "number": 1, "label": "FRAUD"}, "Choose one of the numbers"),
    ],
)
def test_a_tool_that_cannot_run_says_why_and_starts_nothing(org, post, rule, tool, values, reason):
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    assert reason in post(f"rules/rule/{rule}/{tool}/", **values).text
    assert not Job.unscoped.exists()


def test_the_impact_of_promoting_a_shadow_is_that_of_its_logic(org, console, post, rule):
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": STRICTER})
    assert f"/admin/rules/rule/{rule}/promotion-impact/" in console.get(f"/admin/experiments/{rule}/").text
    page = report(console, post(f"rules/rule/{rule}/promotion-impact/"))
    assert changes(page) == [(None, "CANCEL", ["middling"]), ("HOLD", "CANCEL", ["large"])]


def test_the_impact_of_a_bulk_promotion_leaves_out_the_rules_that_it_would_not_promote(org, console, post, rule):
    draft, paused = org.rule("return !HOLD", active=False), org.rule("return !CANCEL")
    org.ok("POST", f"/rules/{paused}/pause")
    page = report(console, post("rules/rule/promotion-impact/?button=promote", selected=[rule, draft, paused]))
    assert changes(page) == [(None, "HOLD", ["middling"])]


def test_impact_is_not_offered_to_a_promoter_who_may_not_run_it(org, signed_in):
    draft = org.rule(LOGIC, active=False)
    page = signed_in(org.member("view_rules", "promote_rules")).get(f"/admin/rules/rule/{draft}/change/").text
    assert 'data-offer="promote"' in page
    assert "data-preview" not in page


def test_a_backtest_is_cancelled_and_retried(console, post, rule):
    job = post(f"rules/rule/{rule}/backtest/", logic=STRICTER).context["job"]
    assert "Cancel run" in console.get(f"/admin/backtests/{job.pk}/").text
    assert "Cancelled by" in post(f"backtests/{job.pk}/", cancel="").text
    page = report(console, post(f"backtests/{job.pk}/", retry=""))
    assert page.context["counts"] == [("CANCEL", 0, 2, 2), ("HOLD", 1, 0, -1), (None, 1, 0, -1)]


def test_cancelling_a_job_that_has_just_ended_shows_its_result(post, rule):
    job = post(f"rules/rule/{rule}/backtest/", logic=STRICTER).context["job"]
    run_jobs()
    assert "Proposed" in post(f"backtests/{job.pk}/", cancel="").text


def test_an_experiment_lists_only_the_disagreements_in_a_fixed_number_of_queries(org, console, rule):
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": f"# {MARK}\n{STRICTER}"})
    url = f"/admin/experiments/{rule}/"
    org.decide({"amount": 1}, transaction_id="agreed")
    org.decide({"amount": 2000}, transaction_id=f"first{MARK}")
    before = len(queries(console, url))
    org.decide({"amount": 700}, transaction_id="second")
    page = console.get(url)
    assert [event.decision.transaction_id for _, event in page.context["newest"]] == ["second", f"first{MARK}"]
    assert "<x-mark" not in page.text
    assert len(queries(console, url)) == before


def test_a_shadow_becomes_a_rollout_unless_it_was_replaced_meanwhile(org, console, post, rule):
    def seen():
        return "experiments/{}/?based_on={based_on}&candidate={candidate}".format(
            rule, **console.get(f"/admin/experiments/{rule}/").context["seen"]
        )

    org.ok("POST", f"/rules/{rule}/shadow", {"logic": "return !HOLD"})
    outdated = seen()
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": STRICTER})
    assert "was changed after you opened it" in post(outdated, traffic_percent=25).text
    assert "from 1 to 100" in post(seen(), traffic_percent=0).text
    candidate = post(seen(), traffic_percent=25).context["candidate"]
    assert (candidate.logic, candidate.traffic_percent) == (STRICTER, 25)
