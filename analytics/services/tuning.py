"""Starts tuning jobs, which show how a rule's hits, precision and recall depend on one of its numbers."""

from collections.abc import Sequence

from accounts.services.changes import change
from analytics.replay.tuning import tuning_merge, tuning_run, tuning_split
from analytics.services.backtests import DAYS
from core.actor import Actor
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from evaluation.labels.services.catalogue import label_name
from evaluation.models import Label
from jobs.kinds import Kind, register
from jobs.models import Job
from jobs.services.jobs import job_start
from rules.engine import verify
from rules.engine.analysis.thresholds import Number, Numbers, is_number
from rules.models import Rule
from rules.services.checking import logic_error, references

MAX_VALUES = 100

TUNING = register(
    Kind(
        "tuning",
        split=tuning_split,
        run=tuning_run,
        merge=tuning_merge,
        needs=(Permission.MODIFY_RULE,),
        read_needs=(Permission.VIEW_RULES,),
    )
)


def tunable_numbers(logic: str) -> list[Number]:
    """Return the numbers in the logic, in order of appearance. Logic that is not valid has none."""
    return Numbers(logic).found if references(logic).valid else []


def logic_with_value(logic: str, *, line: int, column: int, value: float) -> str:
    """Return the logic with the value in place of the number at that position."""
    numbers, number = _locate(logic, line, column)
    return numbers.substitute(number, _checked(value, "value"))


def tuning_start(
    actor: Actor,
    rule_id: int,
    *,
    line: int,
    column: int,
    label: str,
    values: Sequence[float] | None = None,
    logic: str | None = None,
) -> Job:
    """Start a job that tries values for the number at that position, and return the job.

    `logic` is unsaved text to tune instead of the rule's. The params keep `logic`, `line`, `column` and `label`.
    """
    actor.require(*TUNING.needs)
    if len(values := values or []) > MAX_VALUES:
        raise InvalidValue(f"At most {MAX_VALUES} values can be tried at once.", "values")
    values = list(dict.fromkeys(_checked(value, "values", n) for n, value in enumerate(values)))
    rule = Rule.objects.fetch(actor.org_id, pk=rule_id)
    if logic is None:
        logic = rule.logic
    elif error := logic_error(actor.org_id, logic):
        raise Rejected(error)
    numbers, number = _locate(logic, line, column)
    for value in values:  # slow for a long rule, so done before the organisation is locked
        if problems := verify(numbers.substitute(number, value)).errors:
            raise Rejected(f"With the value {value} the logic is not valid: {problems[0].message}")
    with change(actor) as org:
        if not Label.objects.for_org(org.pk).filter(name=(label := label_name(label))).exists():
            raise Rejected(f"There is no label '{label}'.")
        place = {"logic": logic, "line": number.line, "column": number.column, "index": numbers.found.index(number)}
        params = {**place, "label": label, "values": values, "days": DAYS, "policy_version": org.policy_version}
        return job_start(actor, TUNING, params, rule_id=Rule.objects.fetch(org.pk, pk=rule_id).pk)


def _locate(logic: str, line: int, column: int) -> tuple[Numbers, Number]:
    if problems := references(logic).errors:
        raise Rejected(problems[0].message)
    numbers = Numbers(logic)
    if (number := numbers.at(line, column)) is None:
        raise Rejected(f"There is no number at line {line}, column {column}. Both count from 1.")
    return numbers, number


def _checked(value: object, *path: str | int) -> float:
    if not is_number(value):
        raise InvalidValue("Expected a number, of at most about 1.8e308.", *path)
    return value
