"""Prepares an explanation for the decision page: each rule's logic, with its conditions' values under their lines."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.utils.text import Truncator

from core.actor import Actor
from core.errors import Rejected
from evaluation.services.explanations import ExplainedRule, decision_explain
from rules.engine.tracing import ConditionTrace

LONGEST_VALUE = 160


class ShownCondition(NamedTuple):
    source: str
    result: bool
    values: dict[str, str]
    times: int  # a loop reaches a condition more than once


class AnnotatedLine(NamedTuple):
    number: int
    text: str
    findings: list[ShownCondition]


@dataclass(frozen=True)
class Annotated:
    rule: ExplainedRule
    lines: list[AnnotatedLine]
    last_false: ShownCondition | None  # as a rule, the reason why it did not match


class Annotations(NamedTuple):
    by_rule: dict[int, Annotated]  # in the order in which they ran
    doubt: str  # why these may not be what happened, if there is a reason


def annotations_of(actor: Actor, decision_id: int) -> Annotations:
    try:
        explanation = decision_explain(actor, decision_id)
    except Rejected as error:
        return Annotations({}, f"This decision cannot be run again, so its conditions are not shown. {error}")
    doubt = "Running this decision again gave other results, so the conditions below may not be those that it met."
    return Annotations(
        {rule.id: _annotated(rule) for rule in explanation.rules}, "" if explanation.is_reproduced else doubt
    )


def _annotated(rule: ExplainedRule) -> Annotated:
    def key_of(condition: ConditionTrace) -> tuple[int, int, str, bool]:
        return condition.line, condition.column, condition.source, condition.result

    times = Counter(map(key_of, rule.trace.conditions))
    by_line, last_false = defaultdict(list), None
    for key, condition in {key_of(each): each for each in rule.trace.conditions}.items():
        values = {name: _written(value) for name, value in (condition.values | condition.subscripts).items()}
        finding = ShownCondition(condition.source, condition.result, values, times[key])
        by_line[condition.line + condition.source.count("\n")].append(finding)
        last_false = last_false if finding.result else finding
    texts = rule.logic.replace("\r\n", "\n").replace("\r", "\n").rstrip().split("\n")
    return Annotated(rule, [AnnotatedLine(n, text, by_line[n]) for n, text in enumerate(texts, 1)], last_false)


def _written(value: Any) -> str:
    """Return the value as a rule would write it, shortened if it is long."""
    if value is None or isinstance(value, bool):
        return str(value)
    text = value.isoformat() if isinstance(value, datetime) else json.dumps(value, ensure_ascii=False, default=str)
    return Truncator(text[: 2 * LONGEST_VALUE]).chars(LONGEST_VALUE)
