"""Putting labels on decisions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from django.utils import timezone

from accounts.actor import Actor
from accounts.errors import NotFound
from accounts.permissions import Permission
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import Action, record_many
from evaluation.models import Decision, Label, Marking
from evaluation.services.labels import label_name
from tabular import BadRow, LabelRow

T = TypeVar("T")

BATCH = 1000


@dataclass
class LabelReport:
    successful: int = 0
    errors: list[BadRow] = field(default_factory=list)

    @property
    def failed(self) -> int:
        return len(self.errors)

    @property
    def total_rows(self) -> int:
        return self.successful + self.failed


def decision_mark(actor: Actor, *, transaction_id: str, label: str, event_version: int | None = None) -> Marking:
    """Label that version of the transaction, or its current one."""
    with change(actor, Permission.CREATE_LABEL):
        row = LabelRow(1, transaction_id, event_version, label)
        return decisions_mark(actor, [_Finder(actor.org_id, [row]).find(row)], "assigned")[0]


def labels_import(actor: Actor, rows: Iterable[LabelRow | BadRow]) -> LabelReport:
    """A row that cannot be applied fails alone. Each batch commits by itself, and applying one again is harmless."""
    actor.require(Permission.CREATE_LABEL)
    report = LabelReport()
    for batch in batched(rows, BATCH):
        with change(actor):
            finder, pairs = _Finder(actor.org_id, [row for row in batch if isinstance(row, LabelRow)]), []
            for row in batch:
                if isinstance(row, BadRow):
                    report.errors.append(row)
                    continue
                try:
                    pairs.append(finder.find(row))
                except NotFound as error:
                    report.errors.append(BadRow(row.number, str(error)))
            decisions_mark(actor, pairs, "assigned_via_csv")
        report.successful += len(pairs)
    return report


def decisions_mark(actor: Actor, pairs: Sequence[tuple[Decision, Label]], action: str) -> list[Marking]:
    """Call it inside a change. Every pair is audited; of several for one decision, the last stands."""
    now, org_id = timezone.now(), actor.org_id
    latest = {d.pk: Marking(org_id=org_id, decision=d, label=label, decided_at=d.decided_at) for d, label in pairs}
    for marking in latest.values():
        marking.marked_at = now
    Marking.standing(org_id).filter(decision_id__in=latest).update(replaced_at=now)
    details = "transaction {0.transaction_id}, version {0.event_version}".format
    actions = (Action(label.pk, action, {"name": label.name, "details": details(d)}) for d, label in pairs)
    record_many(actor, Subject.LABEL, actions)
    return Marking.objects.for_org(org_id).bulk_create(latest.values())


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


class _Finder:
    """Finds what rows refer to, in two queries."""

    def __init__(self, org_id: int, rows: Sequence[LabelRow]) -> None:
        self.labels = {label.name: label for label in Label.objects.for_org(org_id)}
        named = Decision.objects.for_org(org_id).filter(transaction_id__in={row.transaction_id for row in rows})
        self.versions: dict[tuple[str, int | None], Decision] = {}
        for decision in named.order_by().only("transaction_id", "event_version", "is_current", "decided_at"):
            self.versions[decision.transaction_id, decision.event_version] = decision
            if decision.is_current:
                self.versions[decision.transaction_id, None] = decision

    def find(self, row: LabelRow) -> tuple[Decision, Label]:
        if (row.transaction_id, None) not in self.versions:
            raise NotFound(f"There is no transaction '{row.transaction_id}'.")
        if (decision := self.versions.get((row.transaction_id, row.event_version))) is None:
            raise NotFound(f"Transaction '{row.transaction_id}' has no such version.")
        if (label := self.labels.get(label_name(row.label))) is None:
            raise NotFound(f"There is no label '{label_name(row.label)}'.")
        return decision, label
