"""Creates, deletes and ranks the outcomes that rules may return."""

from collections.abc import Iterable, Sequence

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Rejected, SoftRefusal
from core.permissions import Permission
from rules.models import Outcome, RuntimeSettings
from rules.services.publishing import publish


def outcome_name(text: str) -> str:
    return text.strip().upper()


def require_outcome(org_id: int, name: str) -> None:
    if not Outcome.objects.for_org(org_id).filter(name=name).exists():
        raise Rejected(f"There is no outcome named {name}.")


def outcome_create(actor: Actor, *, name: str) -> Outcome:
    """Create an outcome, ranked as the least severe."""
    with change(actor, Permission.CREATE_OUTCOME) as org:
        outcomes = Outcome.objects.for_org(org.pk)
        outcome = Outcome(org=org, name=outcome_name(name), rank=outcomes.count() + 1)
        validate(outcome)
        if outcomes.filter(name=outcome.name).exists():
            raise SoftRefusal(f"The outcome {outcome.name} already exists.")
        outcome.save()
        _audit(actor, outcome, "created")
        publish(actor, org)
        return outcome


def outcome_delete(actor: Actor, *, name: str) -> None:
    """Delete an outcome. Active rules go on returning its name, but no rule that uses it can be saved."""
    with change(actor, Permission.DELETE_OUTCOME) as org:
        outcome = Outcome.objects.fetch(org.pk, name=outcome_name(name))
        settings = RuntimeSettings.of(org.pk)
        if outcome.name == settings.neutral_outcome:
            raise Rejected(f"{outcome.name} is the neutral outcome; choose another one first.")
        if outcome.name == settings.error_outcome:
            raise Rejected(f"{outcome.name} is the outcome when a rule is skipped; change that setting first.")
        _audit(actor, outcome, "deleted")
        outcome.delete()
        _rank(Outcome.objects.for_org(org.pk))
        publish(actor, org)


def outcomes_reorder(actor: Actor, *, outcome_ids: Sequence[int]) -> None:
    """Rank the outcomes in this order, the most severe first."""
    with change(actor, Permission.MANAGE_PERMISSIONS) as org:
        outcomes = Outcome.objects.for_org(org.pk).in_bulk()
        if sorted(outcome_ids) != sorted(outcomes):
            raise Rejected("The order must name each outcome exactly once.")
        moved = _rank(outcomes[pk] for pk in outcome_ids)
        for outcome in moved:
            _audit(actor, outcome, "reordered")
        if moved:
            publish(actor, org)


def _rank(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Number the outcomes from 1, and return those whose rank changed."""
    moved = []
    for rank, outcome in enumerate(outcomes, 1):
        if outcome.rank != rank:
            outcome.rank = rank
            outcome.save(update_fields=["rank"])
            moved.append(outcome)
    return moved


def _audit(actor: Actor, outcome: Outcome, action: str) -> None:
    record(actor, Subject.OUTCOME, outcome.pk, action, name=outcome.name, details=f"rank {outcome.rank}")
