"""Keeps a rule's examples, and checks them against its logic."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from rules.engine import Caster, FieldError, FieldSpec, ListValues, RuleError, Scope
from rules.models import Example, Rule
from rules.models.policy import PolicyDocument
from rules.services.outcomes import outcome_name, require_outcome
from rules.services.policy_cache import compiled, lists_at
from rules.services.publishing import document_at

MAX_EXAMPLES = 200

# Inside `reading_lists_once`: each list read so far, by its id and version.
_lists_read: ContextVar[dict[tuple[int, int], ListValues]] = ContextVar("lists_read")


class ExampleCheck(NamedTuple):
    example: Example
    actual: str | None
    error: str | None

    @property
    def passes(self) -> bool:
        return self.error is None and self.actual == self.example.expected

    @property
    def fault(self) -> str:
        return self.error or f"It expects {self.example.expected or 'no match'}, but gets {self.actual or 'no match'}."


def example_create(
    actor: Actor,
    rule_id: int,
    *,
    name: str,
    event_data: dict[str, Any],
    expected: str | None,
    stats: dict[str, Any] | None = None,
    outdated: Collection[str] = (),
) -> Example:
    """Add an example to a rule: an event, and the outcome that the rule must give for it.

    `outdated` may name, as `!NAME`, a deleted outcome that the example still expects.
    """
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        example = Example(org=org, rule=rule, name=name, event_data=event_data, stats=_by_stat(stats or {}))
        example.expected = outcome_name(expected) if expected else None
        validate(example)
        if example.expected and f"!{example.expected}" not in outdated:
            require_outcome(org.pk, example.expected)
        if rule.examples.count() >= MAX_EXAMPLES:
            raise Rejected(f"A rule may have at most {MAX_EXAMPLES} examples.")
        example.save()
        _audit(actor, example, "created")
        return example


def example_delete(actor: Actor, rule_id: int, example_id: int) -> None:
    with change(actor, Permission.MODIFY_RULE) as org:
        example = Example.objects.fetch(org.pk, rule_id=rule_id, pk=example_id)
        _audit(actor, example, "deleted")
        example.delete()


def examples_check(
    rule: Rule, logic: str | None = None, *, examples: Iterable[Example] | None = None
) -> list[ExampleCheck]:
    """Try the rule's examples on valid logic, by default its own, with today's field types and lists."""
    examples = list(rule.examples.all() if examples is None else examples)
    if not examples:
        return []
    document, program = document_at(rule.org_id), compiled(rule.logic if logic is None else logic)
    caster = Caster([FieldSpec(*cast) for cast in document["casts"]])
    lists = _lists(rule.org_id, document, program.lists)

    def check(example: Example) -> ExampleCheck:
        try:
            scope = Scope(caster.apply(example.event_data).visible, lists, example.stats)
            return ExampleCheck(example, program.decide(scope), None)
        except (FieldError, RuleError) as error:
            return ExampleCheck(example, None, str(error))

    return list(map(check, examples))


@contextmanager
def reading_lists_once() -> Iterator[None]:
    """Read each list once for all the examples checked in the block, which must not outlast its transaction."""
    token = _lists_read.set({})
    try:
        yield
    finally:
        _lists_read.reset(token)


def _by_stat(stats: dict[str, Any]) -> dict[str, Any]:
    """Check the values, and return them by stat name. A key may also be written as in a rule: `stat[a.b]`."""
    for key, value in stats.items():
        if value is not None and type(value) not in (int, float):
            raise InvalidValue("A feature's value is a number or null.", "stats", key)
    return {key.removeprefix("stat[").removesuffix("]"): value for key, value in stats.items()}


def _lists(org_id: int, document: PolicyDocument, names: Iterable[str]) -> dict[str, ListValues]:
    read = _lists_read.get({})
    states = {name: (state[0], state[1]) for name in names if (state := document["lists"].get(name))}
    unread = [name for name, state in states.items() if state not in read]
    # An import checks examples against lists that it may yet roll back, so the process must not cache these.
    for name, values in lists_at(org_id, document, unread, is_committed=False).items():
        read[states[name]] = values
    return {name: read[state] for name, state in states.items()}


def _audit(actor: Actor, example: Example, action: str) -> None:
    details = f"of rule {example.rule.name}, expecting {example.expected or 'no match'}"
    record(actor, Subject.EXAMPLE, example.pk, action, name=example.name, details=details)
