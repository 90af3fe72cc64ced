"""Keeps the pairs of outcome and label that rule quality scores."""

from typing import NamedTuple

from accounts.services.changes import change
from analytics.models import QualityPair
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, Rejected
from core.permissions import Permission
from evaluation.labels.services.catalogue import label_name
from evaluation.models import Label
from rules.models import Outcome
from rules.services.outcomes import require_outcome


class PairChoices(NamedTuple):
    outcomes: list[str]  # most severe first
    labels: list[str]


def pair_list(org_id: int) -> list[QualityPair]:
    """Return the pairs by outcome, then label. They are sorted here because databases sort text differently."""
    return sorted(QualityPair.objects.for_org(org_id), key=lambda pair: (pair.outcome, pair.label))


def pair_options(org_id: int) -> PairChoices:
    return PairChoices(
        outcomes=list(Outcome.objects.for_org(org_id).values_list("name", flat=True)),
        labels=sorted(Label.objects.for_org(org_id).values_list("name", flat=True)),
    )


def pair_create(actor: Actor, *, outcome: str, label: str) -> QualityPair:
    """Create a pair. The outcome must be spelt exactly, and the label may be in any case."""
    with change(actor, Permission.MANAGE_PERMISSIONS) as org:
        pair = QualityPair(org=org, outcome=outcome.strip(), label=label_name(label))
        pair.created_by = actor.name if actor.user_id else None
        validate(pair)
        require_outcome(org.pk, pair.outcome)
        if not Label.objects.for_org(org.pk).filter(name=pair.label).exists():
            raise Rejected(f"There is no label named {pair.label}.")
        if QualityPair.objects.for_org(org.pk).filter(outcome=pair.outcome, label=pair.label).exists():
            raise Conflict(f"The pair {pair} already exists.")
        pair.save()
        _audit(actor, pair, "created")
        return pair


def pair_update(actor: Actor, pair_id: int, *, active: bool) -> QualityPair:
    with change(actor, Permission.MANAGE_PERMISSIONS) as org:
        pair = QualityPair.objects.fetch(org.pk, pk=pair_id)
        if pair.active != active:
            pair.active = active
            pair.save()
            _audit(actor, pair, "activated" if active else "deactivated")
        return pair


def pair_delete(actor: Actor, pair_id: int) -> None:
    with change(actor, Permission.MANAGE_PERMISSIONS) as org:
        pair = QualityPair.objects.fetch(org.pk, pk=pair_id)
        _audit(actor, pair, "deleted")
        pair.delete()


def _audit(actor: Actor, pair: QualityPair, action: str) -> None:
    record(actor, Subject.QUALITY_PAIR, pair.pk, action, name=str(pair))
