"""Two replays of one rule that answer at once, for a program that is working on the rule. They store nothing."""

from collections.abc import Iterable, Sequence
from typing import Any

from analytics.replay.blast_radius import blast_radius
from analytics.replay.counterexamples import counterexamples
from analytics.replay.recent import RecentReplay, ReplayLimits
from core.actor import Actor
from core.errors import Rejected
from core.permissions import Permission
from evaluation.labels.services.catalogue import label_name
from rules.models import Rule
from rules.services.checking import logic_error
from rules.services.outcomes import outcome_name

POSITIVE_LABELS, NEGATIVE_LABELS = ("FRAUD",), ("NORMAL", "LEGIT", "GENUINE")


def rule_blast_radius(
    actor: Actor, rule_id: int, *, logic: str, group_by: Sequence[str] = (), **limits: int
) -> dict[str, Any]:
    """Return how the logic's outcomes would differ from the rule's. `limits` are fields of ReplayLimits."""
    actor.require(Permission.VIEW_RULES)
    replay = _replay(actor.org_id, rule_id, logic, ReplayLimits(**limits), group_by)
    return {"rule_id": rule_id, **blast_radius(replay)}


def rule_counterexamples(
    actor: Actor,
    rule_id: int,
    *,
    logic: str | None = None,
    positive_labels: Iterable[str] = POSITIVE_LABELS,
    negative_labels: Iterable[str] = NEGATIVE_LABELS,
    target_outcomes: Iterable[str] | None = None,
    **limits: int,
) -> dict[str, Any]:
    """Return the labelled records that the rule gets wrong, and those on which the logic does better or worse."""
    actor.require(Permission.VIEW_RULES, Permission.VIEW_LABELS)
    found = counterexamples(
        _replay(actor.org_id, rule_id, logic, ReplayLimits(**limits)),
        positive=set(map(label_name, positive_labels)),
        negative=set(map(label_name, negative_labels)),
        targets=set(map(outcome_name, target_outcomes or ())),
    )
    return {"rule_id": rule_id, **found}


def _replay(
    org_id: int, rule_id: int, logic: str | None, limits: ReplayLimits, group_by: Sequence[str] = ()
) -> RecentReplay:
    if logic is not None and (error := logic_error(org_id, logic)):
        raise Rejected(error)
    rule = Rule.objects.fetch(org_id, pk=rule_id)
    return RecentReplay(org_id, rule.logic, rule.logic if logic is None else logic, limits, group_by)
