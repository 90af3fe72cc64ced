"""Keeps cases right when a user or a label is deleted. Both run inside that deletion's transaction."""

from typing import Any

from cases.models import Case
from cases.services.review import user_cases_unassign
from core.actor import Actor
from core.errors import Conflict
from evaluation.models import Label


def deleted_user_unassign(*, actor: Actor, subject: str, key: Any, action: str, **_: Any) -> None:
    if (subject, action) == ("user", "deleted"):
        user_cases_unassign(actor, key)


def named_label_protect(*, label: Label, **_: Any) -> None:
    if Case.objects.for_org(label.org_id).filter(label_id=label.pk).exists():
        raise Conflict(f"The label {label.name} is in the verdict of a case, so it cannot be deleted.")
