"""Supports the rule editor: refuses to overwrite another person's change, and lists revisions and known fields."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.db.models import QuerySet

from accounts.services.changes import change
from core.actor import Actor
from core.errors import Conflict, Rejected
from rules.models import Candidate, FieldType, Observation, Rule
from rules.services import candidates
from rules.services.checking import logic_error
from rules.services.preflight import change_with_preflight
from rules.services.revisions import DELETION

JSON_TYPES = {
    "str": "text",
    "int": "whole number",
    "float": "decimal number",
    "bool": "true or false",
    "dict": "object",
    "list": "array",
    "NoneType": "null",
}


class Stale(Conflict):
    """Someone else changed the rule after this user opened it."""


class Seen(NamedTuple):
    """A rule's state when a page was drawn. A candidate changes without a new revision, so it is named too."""

    revision: int
    candidate_id: int | None


@contextmanager
def rule_as_seen(actor: Actor, rule_id: int, seen: Seen | None) -> Iterator[None]:
    """Run the block under the organisation's lock, unless the rule has changed since it was seen."""
    with change(actor):
        rule = Rule.objects.fetch(actor.org_id, pk=rule_id)
        live = Candidate.live(actor.org_id).filter(rule=rule).values_list("id", flat=True).first()
        if seen and seen.revision != rule.revision:
            raise Stale(f"{rule.revised_by} changed this rule after you opened it.")
        if seen and seen.candidate_id != live:
            raise Stale("This rule's shadow or rollout was changed after you opened it.")
        yield


def shadow_roll_out(actor: Actor, rule_id: int, *, logic: str, description: str, traffic_percent: int) -> Candidate:
    """End a rule's shadow and start a rollout in its place: both or neither."""
    with change_with_preflight(actor, *candidates.PERMISSIONS.values()) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        candidates.require_deployable(rule, Candidate.Kind.ROLLOUT)
        shadow = Candidate.live(org.pk).filter(rule=rule, kind=Candidate.Kind.SHADOW).first()
        if shadow is None:
            raise Rejected("That rule has no shadow.")
        if error := logic_error(org.pk, logic):
            raise Rejected(error)
        rollout = Candidate(rule=rule, kind=Candidate.Kind.ROLLOUT, logic=logic, description=description)
        rollout.traffic_percent = traffic_percent
        candidates.candidate_end(actor, shadow, "replaced")
        candidates.candidate_start(actor, org, rollout, ended=shadow)
        return rollout


def revision_rows(rule: Rule) -> QuerySet[Any]:
    """Return the history rows of every revision of the rule, newest first."""
    rows: QuerySet[Any] = rule.history.exclude(history_type=DELETION)
    return rows.order_by("-revision")


def known_fields(org_id: int) -> dict[str, str]:
    """Return, by path, each field's type in words: the configured type, or else those seen in events."""
    seen: dict[str, list[str]] = {}
    for path, json_type in Observation.objects.for_org(org_id).order_by("json_type").values_list("path", "json_type"):
        seen.setdefault(path, []).append(JSON_TYPES[json_type])
    typed = {each.path: each.get_type_display().lower() for each in FieldType.objects.for_org(org_id)}
    return dict(sorted(({path: ", ".join(types) for path, types in seen.items()} | typed).items()))
