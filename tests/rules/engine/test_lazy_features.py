"""Rules against features that are computed when they are first read."""

import pytest

from rules.engine import LimitExceeded, RuleError, Scope, compile_rule, trace
from rules.engine.runtime import budget

# Each makes the compiler read features in another way.
PREAMBLES = {"plain": "pass\n", "budgeted": "for n in []: pass\n", "copying": "[].append(1)\n"}


class FeatureFailed(RuleError):
    def __init__(self, name, *, cause):
        super().__init__(f"stat[{name}] failed: {cause}")
        self.name = name


class Features(dict):
    """Has a value for `card.uses`. Any other feature raises `failure`, the same object every time."""

    def __init__(self, failure=None):
        self.asked, self.failure = [], failure or FeatureFailed("device.n", cause="no device")

    def __missing__(self, name):
        self.asked.append(name)
        if name != "card.uses":
            raise self.failure
        return self.setdefault(name, 3)


def compiled(source, features):
    return compile_rule(source).decide(Scope({"amount": 5}, {}, features))


def traced(source, features):
    result = trace(source, Scope({"amount": 5}, {}, features))
    if result.error:
        raise result.error
    return result.outcome


@pytest.fixture(params=[(run, name) for run in (compiled, traced) for name in PREAMBLES], ids=lambda pair: pair[1])
def decide(request):
    run, preamble = request.param
    return lambda source, features: run(PREAMBLES[preamble] + source, features)


@pytest.mark.parametrize(
    "condition",
    [
        "not ('device' in t and stat[device.n] > 3) and stat[card.uses]",
        "stat[card.uses] == 3 or stat[device.n]",
        "(stat[card.uses] if $amount else stat[device.n]) == stat[card.uses]",
        "not 9 < stat[card.uses] < stat[device.n]",
        "[stat[device.n] for n in []] != [stat[card.uses]]",
        "any(n or stat[device.n] for n in [stat[card.uses], 0])",
    ],
)
def test_only_a_feature_that_is_reached_is_computed(decide, condition):
    features = Features()
    assert decide(f"if {condition}:\n  return !HOLD\nreturn stat[device.n]", features) == "HOLD"
    assert features.asked == ["card.uses"]


def test_a_failing_feature_gives_its_own_error_at_the_line_of_each_rule_that_reaches_it(decide):
    features, errors = Features(), []
    for source in ("x = $amount\n" * 9 + "return any(\n  stat[device.n]\n  for n in [1])", "return stat[device.n]"):
        with pytest.raises(FeatureFailed) as raised:
            decide(source, features)
        errors.append(raised.value)
    assert [error.line for error in errors] == [12, 2]
    assert {(str(error), error.name) for error in errors} == {("stat[device.n] failed: no device", "device.n")}


@pytest.mark.parametrize("kind", [ConnectionError, TypeError])
def test_a_fault_in_computing_a_feature_is_not_blamed_on_the_rule(decide, kind):
    fault = kind("lost")
    fault.__cause__ = cause = OSError()
    with pytest.raises(kind) as raised:
        decide("return stat[device.n]", Features(fault))
    assert (raised.value, raised.value.__cause__) == (fault, cause)


def test_a_trace_shows_the_features_that_were_computed_and_keeps_what_came_before_a_failure():
    features = Features()
    source = "if (stat[card.uses] if $amount else stat[card.other]) > 1 and stat[device.n] > 1:\n  return !HOLD"
    result = trace(source, Scope({"amount": 5}, {}, features))
    assert [condition.values for condition in result.conditions] == [
        {"$amount": 5},
        {"stat[card.uses]": 3, "$amount": 5},
    ]
    assert (str(result.error), result.error.line) == ("stat[device.n] failed: no device", 1)
    assert features.asked == ["card.uses", "device.n"]


def test_the_time_to_compute_a_feature_is_not_the_rules(monkeypatch):
    class Slow(Features):
        def __missing__(self, name):
            spent.append(60)
            return super().__missing__(name)

    spent = []
    monkeypatch.setattr(budget, "_CHECK_EVERY_SECONDS", -1)
    monkeypatch.setattr(budget, "thread_time", lambda: sum(spent))
    source = "for n in range(3):\n  x = stat[card.uses]\nreturn !HOLD"
    assert (compiled(source, Slow()), spent) == ("HOLD", [60])
    monkeypatch.setattr(budget.Budget, "untimed", lambda _, work: work())
    with pytest.raises(LimitExceeded):
        compiled(source, Slow())
