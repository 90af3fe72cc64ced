"""The decision page's explanation, and the examples that can be pinned from it."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from evaluation.models import Decision
from rules.models import Example
from tests.console.pages import words

LARGE = 'if $amount > 1000 and $country != "GB":\n    return !HOLD'


def page_of(console, decision):
    return console.get(f"/admin/evaluation/decision/{decision['evaluation_id']}/change/")


def test_matching_rules_come_first_with_what_each_condition_saw_even_after_a_deletion(org, console):
    org.rule("if $amount < 5:\n    return !CANCEL", rid="TINY")
    large = org.rule(LARGE, rid="LARGE")
    decision = org.decide({"amount": 2500, "country": "FR"})
    org.ok("DELETE", f"/rules/{large}")
    matched, _, silent = words(page_of(console, decision)).partition("Ran without matching")
    assert "LARGE revision 2, since deleted" in matched
    assert 'True $amount > 1000 $amount is 2500 True $country != "GB" $country is "FR"' in matched
    assert "TINY" not in matched
    assert "False $amount < 5 $amount is 2500" in silent


def test_a_condition_in_a_loop_is_shown_once_for_each_result(org, console):
    org.rule("for price in $prices:\n    if price > 10:\n        return !HOLD")
    page = words(page_of(console, org.decide({"prices": [1, 2, 3, 40]})))
    assert "False price > 10 3 times True price > 10" in page


def test_a_decision_that_does_not_come_out_the_same_says_so(org, console):
    org.rule(LARGE)
    decision = org.decide({"amount": 2500, "country": "FR"})
    assert "gave other results" not in page_of(console, decision).text
    Decision.objects.for_org(org.org_id).update(resolved_outcome="CANCEL")
    assert "gave other results" in page_of(console, decision).text


def test_more_rules_cost_no_more_queries(org, console):
    counts = []
    for _ in range(2):
        for number in range(6):
            org.rule(f"if $amount > {number}:\n    return !HOLD")
        decision = org.decide({"amount": 3})
        with CaptureQueriesContext(connection) as captured:
            page = page_of(console, decision)
        counts.append(len(captured))
    assert page.text.count('class="annotated"') == 12
    assert counts[0] == counts[1]


def test_a_pinned_decision_is_checked_against_the_editors_text(org, console, post):
    rule = org.rule(LARGE, rid="LARGE")
    decision = org.decide({"amount": 2500, "country": "FR"})["evaluation_id"]
    pinned = post(f"evaluation/decision/{decision}/pin/", rule=rule, expected="HOLD", name="Abroad")
    assert "Abroad is now an example of LARGE" in words(pinned)
    assert "It passes on the saved logic" in words(console.get(f"/admin/rules/rule/{rule}/examples/"))

    def check(logic):
        return words(post(f"rules/rule/{rule}/examples/check/", logic=logic))

    assert "Fails Abroad" in check(LARGE.replace("1000", "3000"))
    assert "1 of 1 fails on the editor's logic" in check("return $missing")
    assert "Not run Abroad" in check("if (")


def test_a_decision_cannot_be_pinned_to_another_organisations_rule(org, other_org, post):
    decision = org.decide({})["evaluation_id"]
    page = post(f"evaluation/decision/{decision}/pin/", rule=other_org.rule(LARGE), name="Theirs")
    assert "Nothing was pinned" in page.text
    assert not Example.unscoped.exists()


def test_an_example_is_written_with_feature_values_and_deleted(org, post):
    org.feature(window_seconds=600)
    rule = org.rule("if len(range(stat[card.uses])) > 3:\n    return !HOLD")
    examples, values = f"rules/rule/{rule}/examples/", {"name": "Busy", "expected": "HOLD", "card.uses": "4"}

    assert "An event is a JSON object" in post(examples, **values, event_data="[]").text
    assert "Passes Busy" in words(post(examples, **values, event_data='{"card": "c"}'))
    assert "None yet" in post(f"{examples}{Example.unscoped.get().pk}/delete/").text
    assert not Example.unscoped.exists()
