"""Checks and runs an identity rule's conditions. Each gives True, False or, if its fact is unusable, None."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple, TypedDict

from rules.engine.identity.facts import Facts
from rules.engine.identity.value_types import VALUE_TYPES, Shape, ValueType


class FactCondition(TypedDict):
    """One condition of an identity rule, as it is stored."""

    fact: str
    type: str
    operator: str  # in any case
    value: Any


class Criteria(StrEnum):
    """Whether all of a rule's conditions must hold, or any one of them."""

    ALL = "all"
    ANY = "any"


class MatchReason(StrEnum):
    """Why a rule did or did not match."""

    MATCH = "match"
    NO_MATCH = "no_match"
    INSUFFICIENT_FACTS = "insufficient_facts"


class ConditionStep(NamedTuple):
    """One condition, the value that it read (the fact, or metres for a distance) and its result."""

    condition: FactCondition
    seen: Any
    result: bool | None


class ConditionsResult(NamedTuple):
    """The result of a rule's conditions together, and of each one."""

    reason: MatchReason
    steps: list[ConditionStep]


class InvalidCondition(ValueError):
    """A condition cannot be run. `position` says which one, and `member` which part of it."""

    def __init__(self, position: int, member: str, message: str) -> None:
        super().__init__(message)
        self.position, self.member = position, member


def condition_faults(condition: Mapping[str, Any]) -> dict[str, str]:
    """Return a message for each member that is at fault, leaving out faults that merely follow from another."""
    faults = {
        member: "This field may not be null." if member in condition else "This field is required."
        for member in FactCondition.__annotations__
        if condition.get(member) is None
    }
    for member in ("fact", "type", "operator"):
        if member not in faults and not (isinstance(condition[member], str) and condition[member]):
            faults[member] = "Expected a string that is not empty."
    if "type" not in faults:
        if (value_type := VALUE_TYPES.get(condition["type"])) is None:
            faults["type"] = f"Expected one of {', '.join(VALUE_TYPES)}."
        else:
            faults |= dict(_faults_for_type(value_type, condition, faults))
    return {member: faults[member] for member in FactCondition.__annotations__ if member in faults}


class CompiledConditions:
    """A rule's conditions, ready to run. It keeps nothing between runs, so threads may share it."""

    __slots__ = ("_decisive", "_tests", "fact_names")

    def __init__(self, criteria: str, conditions: Sequence[FactCondition]) -> None:
        # One result of this kind settles the rule, whatever the others are.
        self._decisive = Criteria(criteria) is Criteria.ANY
        self._tests = []
        for position, condition in enumerate(conditions):
            if faults := condition_faults(condition):
                raise InvalidCondition(position, *next(iter(faults.items())))
            value_type = VALUE_TYPES[condition["type"]]
            operator = value_type.operators[condition["operator"].lower()]
            self._tests.append((condition, value_type, operator.test, operator.shape.prepare(condition["value"])))
        self.fact_names = list(dict.fromkeys(condition["fact"] for condition in conditions))

    def evaluate(self, facts: Facts) -> ConditionsResult:
        """Run the conditions on the facts. All of them run, so that the trace is complete. It never raises."""
        steps = []
        for condition, value_type, test, value in self._tests:
            seen = value_type.find(facts, condition["fact"])
            usable = value_type.usable(seen)
            steps.append(ConditionStep(condition, seen, None if usable is None else test(usable, value)))
        results = {step.result for step in steps}
        if self._decisive not in results and None in results:
            return ConditionsResult(MatchReason.INSUFFICIENT_FACTS, steps)
        holds = self._decisive if self._decisive in results else not self._decisive
        return ConditionsResult(MatchReason.MATCH if holds else MatchReason.NO_MATCH, steps)


def evaluate_conditions(criteria: str, conditions: Sequence[FactCondition], facts: Facts) -> ConditionsResult:
    """Compile the conditions and run them once on the facts. Raises InvalidCondition."""
    return CompiledConditions(criteria, conditions).evaluate(facts)


def _faults_for_type(
    value_type: ValueType, condition: Mapping[str, Any], known: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    if "fact" not in known and value_type.fact_names and condition["fact"] not in value_type.fact_names:
        yield "fact", f"Expected one of {', '.join(value_type.fact_names)}."
    operator = None if "operator" in known else value_type.operators.get(condition["operator"].lower())
    if operator is None and "operator" not in known:
        yield "operator", f"The operators of {value_type.name} are {', '.join(value_type.operators)}."
    if "value" not in known:
        # With no operator to go by, the value is at fault only if none of the type's operators would take it.
        shapes = {each.shape.name: each.shape for each in ([operator] if operator else value_type.operators.values())}
        messages = [_value_fault(shape, condition["value"]) for shape in shapes.values()]
        if all(messages):
            yield "value", messages[0]


def _value_fault(shape: Shape, value: Any) -> str:
    try:
        return f"Expected {shape.description}." if shape.prepare(value) is None else ""
    except ValueError as error:
        return str(error)
