from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import IO, Any

from django.db import transaction
from django.utils import timezone

from accounts.actor import Actor
from accounts.errors import Rejected
from accounts.permissions import Permission
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from evaluation.models import Decision, Label, Marking
from evaluation.services.decisions import Event, Standing, events_decide
from evaluation.services.labels import label_name, labels_create
from evaluation.services.markings import batched, decisions_mark
from rules.services.observations import forget_observations
from rules.services.policies import current_policy
from tabular import BadRow, EventRow, EventTable, read_events

BATCH = 500
REPORTED_ERRORS = 100
MAX_LABEL_LENGTH = 255


@dataclass
class ImportReport:
    stored: int = 0
    duplicates: int = 0
    failed: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    errors: list[BadRow] = field(default_factory=list)  # the first ones only

    @property
    def rows(self) -> int:
        return self.stored + self.duplicates + self.failed


def event_table(org_id: int, file: IO[bytes], **reading: Any) -> EventTable:
    """Read a file's columns in the light of the organisation's field types and of the fields that its rules use."""
    policy = current_policy(org_id)
    used = {path for rule in (*policy.allowlist.rules, *policy.main.rules) for path in rule.compiled.params}
    field_types = {path: kind for path, kind, _, _ in policy.document["casts"]}
    return read_events(file, field_types=field_types, known_fields=sorted(used), **reading)


def events_import(
    actor: Actor,
    rows: Iterable[EventRow | BadRow],
    *,
    source: str,
    label_map: Mapping[str, str] | None = None,
    dry_run: bool = False,
) -> ImportReport:
    """Decide and store rows in order, a batch to a commit. Run again, it stores only what is missing."""
    actor.require(Permission.SUBMIT_TEST_EVENTS)
    run = _Import(actor, label_map or {})
    if not dry_run:
        return run.load(rows, source)
    with transaction.atomic():
        report = run.load(rows, source)
        transaction.set_rollback(True)
    forget_observations()
    return report


class _Import:
    def __init__(self, actor: Actor, label_map: Mapping[str, str]) -> None:
        self.actor, self.report = actor, ImportReport()
        self.label_map = {label_name(found): label_name(meant) for found, meant in label_map.items()}
        self.clock = timezone.now()

    def load(self, rows: Iterable[EventRow | BadRow], source: str) -> ImportReport:
        if self.label_map:
            labels_create(self.actor, names=self.label_map.values())
        try:
            for batch in batched(rows, BATCH):
                self._store(batch)
        finally:
            if self.report.stored:
                with change(self.actor):
                    details = f"{self.report.stored:,} decisions stored from {self.report.rows:,} rows"
                    record(self.actor, Subject.IMPORT, "events", "imported", name=source, details=details)
        return self.report

    def _store(self, batch: Sequence[EventRow | BadRow]) -> None:
        checked = [self._check(row) if isinstance(row, EventRow) else row for row in batch]
        rows = [row for row in checked if isinstance(row, EventRow)]
        errors = [row for row in checked if isinstance(row, BadRow)]
        labelled = []
        results = events_decide(self.actor.org_id, [self._event(row) for row in rows], imported=True)
        for row, result in zip(rows, results, strict=True):
            if isinstance(result, Rejected):
                errors.append(BadRow(row.number, str(result)))
                continue
            if result.standing is Standing.DUPLICATE:
                self.report.duplicates += 1
            else:
                self.report.stored += 1
                self.report.outcomes.update(filter(None, [result.decision.resolved_outcome]))
            if name := self._label(row):
                labelled.append((result.decision, name))
        self.report.failed += len(errors)
        self.report.errors += sorted(errors, key=lambda row: row.number)[: REPORTED_ERRORS - len(self.report.errors)]
        if labelled:
            self._mark(labelled)

    def _check(self, row: EventRow) -> EventRow | BadRow:
        if len(self._label(row)) > MAX_LABEL_LENGTH:
            return BadRow(row.number, f"A label may have at most {MAX_LABEL_LENGTH} characters.")
        return row

    def _label(self, row: EventRow) -> str:
        name = label_name(row.label or "")
        return self.label_map.get(name, name)

    def _event(self, row: EventRow) -> Event:
        moment = row.time or self._tick()
        return Event(row.transaction_id, row.payload, moment, moment, is_untimed=row.time is None)

    def _tick(self) -> datetime:
        """Now, but later than the row before, which features must count as earlier."""
        self.clock = max(timezone.now(), self.clock + timedelta(microseconds=1))
        return self.clock

    def _mark(self, labelled: Sequence[tuple[Decision, str]]) -> None:
        """Only where there is no label yet, so that importing again never undoes an analyst's correction."""
        with change(self.actor, Permission.CREATE_LABEL) as org:
            standing = Marking.standing(org.pk).filter(decision_id__in=[decision.pk for decision, _ in labelled])
            marked = set(standing.values_list("decision_id", flat=True))
            missing = [(decision, name) for decision, name in labelled if decision.pk not in marked]
            labels_create(self.actor, names=[name for _, name in missing])
            labels = {label.name: label for label in Label.objects.for_org(org.pk)}
            decisions_mark(self.actor, [(decision, labels[name]) for decision, name in missing], "assigned_via_csv")
