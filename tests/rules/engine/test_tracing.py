import pytest

from rules.engine import ListValues, Scope, compile_rule, trace
from rules.engine.tracing import MAX_CONDITIONS

EVENT = {"amount": 250, "vip": False, "email": "A@x.example", "card": {"country": "PT"}, "items": [1, 5], "a-b": 2}
SCOPE = Scope(EVENT, {"Near": ListValues(["PT"])}, {"card.uses": 3})


@pytest.mark.parametrize(
    ("source", "reached"),
    [
        ("if $amount > 900 and $absent > 1:\n  return !HOLD", [("$amount > 900", False)]),
        ("if $vip or (1 <  $amount <= 250):\n  return !HOLD", [("$vip", False), ("1 <  $amount <= 250", True)]),
        ("if not $vip:\n  return !HOLD", [("not $vip", True)]),
        ("if not ($vip or $amount == 1):\n  pass", [("$vip", False), ("$amount == 1", False)]),
        ("if $vip:\n  pass\nelif $card.country in @Near:\n  pass", [("$vip", False), ("$card.country in @Near", True)]),
        ("big = $amount > 9\nif big:\n  return !HOLD", [("$amount > 9", True), ("big", True)]),
        ("x = t.get('tip') or 0", [("t.get('tip')", False)]),
        ("x = [i for i in $items if i % 5]", [("i % 5", True), ("i % 5", False)]),
        ("x = 1 if matches($email, 'x') else 2", [("matches($email, 'x')", True)]),
        (
            "if any(i > 2 for i in $items):\n  return !HOLD",
            [("i > 2", False), ("i > 2", True), ("any(i > 2 for i in $items)", True)],
        ),
        ("if ($amount +\r\n    1) / 2 > 9:\r\n  return !HOLD", [("($amount +\r\n    1) / 2 > 9", True)]),
        ("return !HOLD", []),
    ],
)
def test_a_trace_holds_the_tests_that_were_reached_as_they_were_written(source, reached):
    traced = trace(source, SCOPE)
    assert [(condition.source, condition.result) for condition in traced.conditions] == reached
    assert traced.outcome == compile_rule(source).decide(SCOPE)


def test_a_condition_has_its_place_and_the_values_that_it_names():
    source = (
        "  # é\n  if 'é' != $email.lower() and stat[card.uses] + t['a-b'] > (1 if $card.country else $absent): pass"
    )
    first, _, last = trace(source, SCOPE).conditions
    assert (first.line, first.column, first.values) == (2, 6, {"$email": "A@x.example"})
    assert (last.values, last.subscripts) == ({"stat[card.uses]": 3, "$card.country": "PT"}, {"t['a-b']": 2})


def test_a_failure_keeps_what_came_before_it():
    traced = trace("if $amount > 1 and $absent > 1:\n  return !HOLD", SCOPE)
    assert ([condition.source for condition in traced.conditions], traced.error.path) == (["$amount > 1"], "absent")


def test_a_long_loop_is_cut_short_but_still_decides():
    traced = trace("for n in range(5000):\n  if n == 4999:\n    return !HOLD", SCOPE)
    assert (traced.outcome, len(traced.conditions), traced.is_cut_short) == ("HOLD", MAX_CONDITIONS, True)
