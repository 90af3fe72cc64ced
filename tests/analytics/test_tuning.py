import pytest

from analytics.services.tuning import logic_with_value, tunable_numbers
from tests.analytics.replays import finish, over, store_amounts, use_small_parts
from tests.clients import expect

THRESHOLD = {"line": 1, "column": 14, "label": "fraud"}


def tune(org, logic, /, **body):
    return finish(org, f"/rules/{org.rule(logic, active=False)}/tune", "/tuning", {**THRESHOLD, **body})


def chosen(org, logic):
    first = tunable_numbers(logic)[0]
    return [point["value"] for point in tune(org, logic, line=first.line, column=first.column)["result"]["points"]]


def test_numbers_are_found_with_their_signs_but_not_in_text():
    logic = "# 1\r\nlimit = 1_000\r\nif $a2 == 'é3' or -2.5 < $b - 4 or True:\r\n    return !HOLD"
    assert [(n.value, n.line, n.column, n.end_column, n.context) for n in tunable_numbers(logic)] == [
        (1000, 2, 9, 14, "limit = 1_000"),
        (-2.5, 3, 19, 23, "-2.5 < $b - 4"),
        (4, 3, 31, 32, "-2.5 < $b - 4"),
    ]
    assert tunable_numbers("if $a > 1") == []


@pytest.mark.parametrize(
    ("logic", "column", "value", "changed"),
    [
        ("x = 100 + 100", 13, 2.5, "x = 100 + 2.5"),
        ("x = $a > -5", 11, 7, "x = $a > 7"),
        ("x = 2 ** $a", 5, -3, "x = (-3) ** $a"),
        ("x = $a or-1", 10, 1, "x = $a or 1"),
        ("  x = 5", 7, 6, "  x = 6"),
    ],
)
def test_a_value_takes_the_place_of_just_that_number(logic, column, value, changed):
    assert logic_with_value(logic, line=1, column=column, value=value) == changed


def test_each_point_has_the_figures_that_a_backtest_would_give(org, monkeypatch):
    use_small_parts(monkeypatch)
    store_amounts(org, 500, 150, 80, 60, 70, 10, 10, 10, None, labels=["FRAUD", "GOOD", "FRAUD", "FRAUD"])
    result = tune(org, over(100), values=[50, 100.5, 1000, 50])["result"]
    assert [list(point.values()) for point in result["points"]] == [
        [50, 5, 4, 3, 0.75, 1],
        [100.5, 2, 2, 1, 0.5, 0.3333],
        [1000, 0, 0, 0, None, 0],
    ]
    assert [result[name] for name in ("current_value", "total", "skipped", "actual_positives")] == [100, 8, 1, 3]


@pytest.mark.parametrize(
    "logic",
    [
        over(7),
        "if 7 <= abs($amount):\n    return !HOLD",
        "limit = 7\nif $amount:\n    size = $amount\n    if size > limit:\n        return !HOLD",
        "if 7 * 2 < $amount * 2:\n    return !HOLD",
    ],
)
def test_about_20_values_are_chosen_from_what_the_number_is_compared_with(org, logic):
    amounts = [1000] * 150 + list(range(1001, 1051))
    store_amounts(org, *amounts)
    values = chosen(org, logic)
    assert (len(values), values[:2], values[-1]) == (20, [7, 1000], 1050)
    assert values == sorted(values)


def test_a_number_compared_with_nothing_gets_values_around_it_at_which_the_rule_works(org):
    store_amounts(org, 500)
    values = chosen(org, "if $amount / 100 > 1:\n    return !HOLD")
    assert (len(values), values[0], values[-1]) == (19, 10, 500)


def test_a_given_value_at_which_the_rule_fails_is_named(org):
    store_amounts(org, 500)
    report = tune(org, "if $amount / 100 > 1:\n    return !HOLD", values=[1, 0])
    assert report["error"] == "The logic with the value 0 failed on transaction 't0' at line 1: Division by zero."


def test_unsaved_logic_can_be_tuned(org):
    store_amounts(org, 500)
    result = tune(org, over(1), logic="if $amount < 9:\n    return !HOLD", values=[600])["result"]
    assert (result["current_value"], result["points"][0]["hits"]) == (9, 1)


def test_bad_requests_are_refused(org, other_org):
    store_amounts(org)
    path = f"/rules/{org.rule(over(100))}/tune"
    for wrong in ({"column": 13}, {"column": 17}, {"line": 10**30}, {"label": "NONE"}, {"logic": "if"}):
        expect(org.api.post(path, json={**THRESHOLD, **wrong}), 400)
    for values in ([], ["5"], [True], [None], [[1]], [10**400], list(range(101))):
        expect(org.api.post(path, json={**THRESHOLD, "values": values}), 422)
    expect(other_org.api.post(path, json=THRESHOLD), 404)
