"""Identity rules' conditions. The acceptance tests hold each operator's truth table; these are the edges."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.engine.identity.conditions import InvalidCondition, MatchReason, condition_faults, evaluate_conditions
from rules.engine.identity.value_types import VALUE_TYPES

HERE, NORTH, FAR = {"lat": 0, "lon": 0}, {"lat": 1, "lon": 0}, {"lat": 50, "lon": 50}
REPEATED = ["192.0.2.0/24", "192.0.2.0/24", "192.0.2.0/25"]


def condition(value_type, operator, value, fact="f"):
    return {"fact": fact, "type": value_type, "operator": operator, "value": value}


EXAMPLES = [
    condition(value_type.name, operator.name, operator.shape.example, *value_type.fact_names[:1])
    for value_type in VALUE_TYPES.values()
    for operator in value_type.operators.values()
]


@pytest.mark.parametrize(
    ("value_type", "operator", "value", "fact", "expected"),
    [
        ("STRING", "EQ", "", "", True),
        ("STRING", "contains", "a.*", "abc", False),
        ("NUMBER", "eq", "0.1", 0.1, True),
        ("NUMBER", "eq", 0, "-0", True),
        ("NUMBER", "eq", 2**53, 2**53 + 1, False),
        ("NUMBER", "gt", 1e308, 10**400, True),
        ("NUMBER", "gt", 1, "9" * 5000, True),
        *(("NUMBER", "neq", 1, text, None) for text in ("1e3", "+1", " 1", "1\n", "1.", ".5", "١", "1_0", "NaN")),
        ("IP", "eq", "0.0.0.0", "0.0.0.0", True),
        ("IP", "eq", " 10.0.0.1 - 10.0.0.9 ", " 010.0.0.9 ", True),
        ("IP", "in", REPEATED, "192.0.2.9", True),
        ("IP", "in", REPEATED, "192.0.2.200", True),
        ("IP", "nin", [], "192.0.2.9", True),
        ("IP", "eq", "2001:db8::1-2001:db8::ff", "2001:0DB8:0:0::00ff", True),
        ("CIDR", "eq", "203.0.113.0/24", "::ffff:203.0.113.7", True),
        ("CIDR", "eq", "0.0.0.0/0", "::1", False),
        ("CIDR", "eq", "::/0", "10.0.0.1", False),
        *(("IP", "neq", "10.0.0.1", f, None) for f in ("10.0.0.0/8", "10.0.0.1-10.0.0.2", "10.0.0.1:80", ["10.0.0.1"])),
        ("ARRAY", "in", [""], "", True),
        ("ARRAY", "in", [], ["a"], False),
        ("ARRAY", "isempty", ["a"], [""], False),
        ("ARRAY", "isempty", [], [5], None),
        ("ARRAY", "notcontains", [], ["a"], True),
    ],
)
def test_a_condition_at_its_edge(value_type, operator, value, fact, expected):
    [step] = evaluate_conditions("all", [condition(value_type, operator, value)], {"f": fact}).steps
    assert (step.seen, step.result) == (fact, expected)


@pytest.mark.parametrize(
    ("facts", "metres"),
    [
        ({"userLocation": [FAR, NORTH]}, 111_194.93),
        ({"userLocation": None, "trustedLocation": [NORTH]}, 111_194.93),
        ({"userLocation": {"lat": "1", "lon": "0"}, "trustedLocation": HERE}, 111_194.93),
        ({"userLocation": HERE}, 0),
        ({"userLocation": [], "trustedLocation": HERE}, None),
        ({"userLocation": [HERE, {"lat": 90.01, "lon": 0}]}, None),
        ({"userLocation": {"lat": True, "lon": 0}}, None),
        ({"userLocation": HERE, "mobileLocation": [HERE]}, None),
        ({"mobile_user_distance": 5}, None),
    ],
)
def test_a_distance_is_measured_to_the_nearest_place(facts, metres):
    near = condition("GEODISTANCE", "lt", "200000", "mobile_user_distance")
    [step] = evaluate_conditions("all", [near], {"mobileLocation": HERE, **facts}).steps
    assert (step.seen, step.result) == (pytest.approx(metres, abs=0.01), None if metres is None else True)


def test_a_distance_is_neither_above_nor_below_itself():
    def step(operator, metres):
        limit = condition("GEODISTANCE", operator, metres, "mobile_browser_distance")
        return evaluate_conditions("all", [limit], {"mobileLocation": HERE, "browserLocation": NORTH}).steps[0]

    exact = step("gt", 0).seen
    assert (step("gt", exact).result, step("lt", exact).result) == (False, False)


def test_a_null_under_the_dotted_name_hides_the_nested_fact():
    finding = evaluate_conditions("any", [condition("STRING", "eq", "x", "a.b")], {"a.b": None, "a": {"b": "x"}})
    assert finding.reason is MatchReason.INSUFFICIENT_FACTS


@pytest.mark.parametrize(
    ("given_condition", "members"),
    [
        ({}, ["fact", "type", "operator", "value"]),
        (condition("string", "nonsense", {}), ["type"]),
        (condition(["STRING"], 5, "x", ""), ["fact", "type", "operator"]),
        (condition("IP", "like", ["10.0.0.1"]), ["operator"]),
        (condition("NUMBER", "in", "ten"), ["operator", "value"]),
        (condition("NUMBER", "eq", True), ["value"]),
        (condition("IP", "eq", ["10.0.0.1"]), ["value"]),
        (condition("IP", "in", "10.0.0.1"), ["value"]),
        (condition("IP", "in", ["10.0.0.9-10.0.0.1"]), ["value"]),
        (condition("IP", "eq", "10.0.0.1-::1"), ["value"]),
        (condition("CIDR", "eq", "10.0.0.1"), ["value"]),
        (condition("ARRAY", "isempty", None), ["value"]),
        (condition("GEODISTANCE", "gt", -1, "distance"), ["fact", "value"]),
    ],
)
def test_each_fault_is_named_once(given_condition, members):
    assert list(condition_faults(given_condition)) == members


def test_an_unsaved_rule_with_a_fault_says_where_it_is():
    with pytest.raises(InvalidCondition, match="runs backwards") as caught:
        evaluate_conditions("all", [EXAMPLES[0], condition("IP", "eq", "10.0.0.9-10.0.0.1")], {})
    assert (caught.value.position, caught.value.member) == (1, "value")


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("0123456789.:/-af "),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["lat", "lon"]), inner),
    max_leaves=5,
)


@given(JSON)
def test_no_fact_or_value_makes_a_condition_raise(anything):
    facts = dict.fromkeys(["f", "mobileLocation", "browserLocation"], anything)
    assert {step.result for step in evaluate_conditions("all", EXAMPLES, facts).steps} <= {True, False, None}
    assert all(condition_faults(example | {"value": anything}).keys() <= {"value"} for example in EXAMPLES)


SHORT_TEXTS = st.lists(st.text("ab\0", max_size=3), max_size=4)


@pytest.mark.parametrize(
    ("operator", "holds"), [("startswith", str.startswith), ("endswith", str.endswith), ("contains", str.__contains__)]
)
@given(items=SHORT_TEXTS, values=SHORT_TEXTS)
def test_an_array_is_searched_as_if_each_item_met_each_value(operator, holds, items, values):
    [step] = evaluate_conditions("all", [condition("ARRAY", operator, values)], {"f": items}).steps
    assert step.result is any(holds(item, value) for item in items for value in values)
