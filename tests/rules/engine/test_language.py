import pytest

from rules.engine import InvalidRule, MissingField, RuleError, compile_rule, describe, verify
from tests.rules.engine import cases
from tests.rules.engine.helpers import no_warnings, run, scope


def label(value):
    return ascii(value)[:60]


@pytest.fixture(autouse=True)
def _no_warnings():
    with no_warnings():
        yield


@pytest.mark.parametrize("source", cases.LAYOUTS, ids=label)
def test_any_layout_that_python_allows_works(source):
    assert compile_rule(source).decide(scope()) == "HOLD"


@pytest.mark.parametrize("preamble", ["", "for n in []: [].append(n)\n"], ids=["plain", "guarded"])
@pytest.mark.parametrize("condition", cases.TRUE, ids=label)
def test_a_true_condition_matches(condition, preamble):
    assert compile_rule(f"{preamble}if {condition}:\n    return !HOLD").decide(scope()) == "HOLD"


@pytest.mark.parametrize(("source", "result"), cases.RESULTS, ids=label)
def test_statements_give_the_result_that_python_would(source, result):
    assert run(source) == result


@pytest.mark.parametrize(("source", "path"), cases.MISSING, ids=label)
def test_a_missing_field_is_named_in_full(source, path):
    with pytest.raises(MissingField) as raised:
        run(source)
    assert raised.value.path == path
    assert path in str(raised.value)


@pytest.mark.parametrize(("source", "cause"), cases.RUN_TIME_ERRORS, ids=label)
def test_a_run_time_error_gives_its_cause_and_line(source, cause):
    with pytest.raises(RuleError) as raised:
        run(source)
    assert type(raised.value) is RuleError
    assert cause in str(raised.value)
    assert raised.value.line == source.count("\n") + 1


@pytest.mark.parametrize(("source", "advice"), cases.INVALID, ids=label)
def test_text_outside_the_language_is_invalid(source, advice):
    errors = verify(source).errors
    assert advice in errors[0].message
    with pytest.raises(InvalidRule) as raised:
        compile_rule(source)
    assert (raised.value.problems, str(raised.value)) == (errors, errors[0].message)


def test_an_error_deep_in_an_expression_names_its_own_line():
    with pytest.raises(MissingField) as raised:
        run("x = '''\n'''\nreturn any(\n  n > $absent\n  for n in [1])")
    assert raised.value.line == 4


@pytest.mark.parametrize(
    ("value", "outcome"), [("any text", "any text"), ("x" * 255, "x" * 255), (False, None), (None, None)]
)
def test_a_computed_string_is_the_outcome_and_false_is_no_match(value, outcome):
    assert compile_rule("return $value").decide(scope({"value": value})) == outcome


@pytest.mark.parametrize("value", [True, 0, 1.5, [], "", "x" * 256, "a\0", "\ud800"], ids=label)
def test_any_other_result_cannot_decide(value):
    with pytest.raises(RuleError, match="The rule returned"):
        compile_rule("return $value").decide(scope({"value": value}))


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("None", None),
        ("!HOLD", "HOLD"),
        ("$amount > 1", "True"),
        ("5 / 2", "2.5"),
        ("[@none]", "[[]]"),
        ("$email[:0]", ""),
    ],
)
def test_a_result_is_described_as_python_writes_it(expression, text):
    assert describe(run(f"return {expression}")) == text


@pytest.mark.parametrize("value", ["a\0", "\ud800", 1 << 20_000, [1 << 4000] * 1000, "x" * 1_000_001], ids=range(5))
def test_a_result_that_cannot_be_stored_is_not_described(value):
    with pytest.raises(RuleError):
        describe(value)
