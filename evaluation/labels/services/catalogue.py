"""Creates and deletes labels. `labelling` puts them on decisions."""

from collections.abc import Iterable
from typing import NamedTuple

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import Action, record, record_many
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, SoftRefusal
from core.permissions import Permission
from evaluation.models import Label, Marking
from evaluation.signals import label_deleting


class Creations(NamedTuple):
    created: list[Label]
    failed: list[str]


def label_name(text: str) -> str:
    return text.strip().upper()


def label_create(actor: Actor, *, name: str) -> Label:
    created, _ = labels_create(actor, names=[name])
    if not created:
        raise SoftRefusal(f"The label {label_name(name)} already exists." if name.strip() else "A label needs a name.")
    return created[0]


def labels_create(actor: Actor, *, names: Iterable[str]) -> Creations:
    """Create a label for each name, and return them with the names that were blank, repeated or taken."""
    with change(actor, Permission.CREATE_LABEL) as org:
        labels, result = Label.objects.for_org(org.pk), Creations([], [])
        taken = {"", *labels.values_list("name", flat=True)}
        for name in map(label_name, names):
            if name in taken:
                result.failed.append(name)
            else:
                taken.add(name)
                result.created.append(Label(org=org, name=name))
                validate(result.created[-1])
        labels.bulk_create(result.created)
        record_many(actor, Subject.LABEL, (Action(new.pk, "created", {"name": new.name}) for new in result.created))
        return result


def label_delete(actor: Actor, *, name: str) -> None:
    with change(actor, Permission.DELETE_LABEL) as org:
        label = Label.objects.fetch(org.pk, name=label_name(name))
        if Marking.standing(org.pk).filter(label=label).exists():
            raise Conflict(f"The label {label.name} is on some events, so it cannot be deleted.")
        label_deleting.send(Label, label=label)
        record(actor, Subject.LABEL, label.pk, "deleted", name=label.name)
        label.delete()
