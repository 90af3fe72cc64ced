"""Puts labels on decisions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from django.db import connection
from django.utils import timezone

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import Action, record, record_many
from core.actor import Actor
from core.db.bulk import batched, rows_insert
from core.db.sqlite_pause import pause_for_other_writers
from core.errors import NotFound
from core.permissions import Permission
from evaluation import ledger
from evaluation.labels.services.catalogue import label_name, labels_create
from evaluation.models import Decision, Label, Marking
from tabular import BadRow, LabelRow

BATCH = 500

# By transaction and version; None is the current one.
Versions = dict[tuple[str, int | None], Decision]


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
    """Label that version of the transaction, or its current one. Write nothing if it has that label already."""
    with change(actor, Permission.CREATE_LABEL):
        row = LabelRow(1, transaction_id, event_version, label)
        decision, found = _find(row, _versions(actor.org_id, [row]), labels_by_name(actor.org_id))
        marking = Marking.standing(actor.org_id).select_related("decision", "label").filter(decision=decision)
        if not marking.filter(label=found).exists():
            decisions_mark(actor, [(decision, found)], "assigned")
        return marking.get()


def labels_import(actor: Actor, rows: Iterable[LabelRow | BadRow]) -> LabelReport:
    report = LabelReport()
    for applied, errors in labels_apply(actor, rows):
        report.successful += applied
        report.errors += errors
    return report


def labels_apply(actor: Actor, rows: Iterable[LabelRow | BadRow]) -> Iterator[tuple[int, list[BadRow]]]:
    """Apply the rows in batches. After each commit, yield how many were applied and the rows that failed.

    Applying a row again adds an audit entry, and changes no label.
    """
    actor.require(Permission.CREATE_LABEL)
    for number, batch in enumerate(batched(rows, BATCH), 1):
        readable = [row for row in batch if isinstance(row, LabelRow)]
        errors, pairs = [row for row in batch if isinstance(row, BadRow)], []
        versions = _versions(actor.org_id, readable)
        with pause_for_other_writers(), change(actor):
            labels = labels_by_name(actor.org_id)
            for row in readable:
                try:
                    pairs.append(_find(row, versions, labels))
                except NotFound as error:
                    errors.append(BadRow(row.number, str(error)))
            decisions_mark(actor, pairs, "assigned_via_csv")
        ledger.note_growth(number)
        yield len(pairs), sorted(errors, key=lambda row: row.number)


def decisions_mark(actor: Actor, pairs: Sequence[tuple[Decision, Label]], action: str) -> None:
    """Label the decisions and audit every pair. Of several for one decision, the last wins. Call it in a change."""
    details = "transaction {0.transaction_id}, version {0.event_version}".format
    actions = (Action(label.pk, action, {"name": label.name, "details": details(d)}) for d, label in pairs)
    record_many(actor, Subject.LABEL, actions)
    _store(actor.org_id, pairs)


def imported_decisions_mark(actor: Actor, named: Mapping[int, tuple[Decision, str]]) -> None:
    """Label decisions, given by id, creating the labels that are new.

    One that has a label keeps it, so that importing again never undoes an analyst's correction. Each label gets one
    audit entry, which names its decisions: an entry apiece would cost as much as deciding them.
    """
    with change(actor, Permission.CREATE_LABEL) as org:
        marked = set(Marking.standing(org.pk).filter(decision_id__in=named).values_list("decision_id", flat=True))
        by_name: defaultdict[str, list[Decision]] = defaultdict(list)
        for pk, (decision, name) in named.items():
            if pk not in marked:
                by_name[name].append(decision)
        labels = labels_by_name(org.pk)
        if new := [name for name in by_name if name not in labels]:
            labels |= {label.name: label for label in labels_create(actor, names=new).created}
        for name, decisions in by_name.items():
            versions = [(d.transaction_id, d.event_version) for d in decisions]
            details = f"{len(versions)} imported with their events, from transaction {versions[0][0]}"
            record(actor, Subject.LABEL, labels[name].pk, "assigned_via_csv", name=name, details=details, to=versions)
            _store(org.pk, [(decision, labels[name]) for decision in decisions])


def _store(org_id: int, pairs: Sequence[tuple[Decision, Label]]) -> None:
    """Give each decision its last label in the pairs. One that has that label already is left as it is."""
    now, time = timezone.now(), connection.ops.adapt_datetimefield_value
    shared, markings = (org_id, time(now)), Marking.standing(org_id)
    wanted = {decision.pk: (decision, label) for decision, label in pairs}
    present = dict(markings.filter(decision_id__in=wanted).values_list("decision_id", "label_id"))
    changed = {pk: pair for pk, pair in wanted.items() if present.get(pk) != pair[1].pk}
    markings.filter(decision_id__in=changed.keys() & present.keys()).update(replaced_at=now)
    rows = [(*shared, decision.pk, label.pk, time(decision.decided_at)) for decision, label in changed.values()]
    rows_insert(Marking, ("org", "marked_at", "decision", "label", "decided_at"), rows)


def labels_by_name(org_id: int) -> dict[str, Label]:
    return {label.name: label for label in Label.objects.for_org(org_id)}


def _versions(org_id: int, rows: Sequence[LabelRow]) -> Versions:
    named = Decision.objects.for_org(org_id).filter(transaction_id__in={row.transaction_id for row in rows})
    versions: Versions = {}
    for decision in named.order_by().only("transaction_id", "event_version", "is_current", "decided_at"):
        versions[decision.transaction_id, decision.event_version] = decision
        if decision.is_current:
            versions[decision.transaction_id, None] = decision
    return versions


def _find(row: LabelRow, versions: Versions, labels: dict[str, Label]) -> tuple[Decision, Label]:
    if (row.transaction_id, None) not in versions:
        raise NotFound(f"There is no transaction '{row.transaction_id}'.")
    if (decision := versions.get((row.transaction_id, row.event_version))) is None:
        raise NotFound(f"Transaction '{row.transaction_id}' has no such version.")
    if (label := labels.get(label_name(row.label))) is None:
        raise NotFound(f"There is no label '{label_name(row.label)}'.")
    return decision, label
