from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import IO, Any

from django.utils import timezone

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.bulk import batched
from core.db.validation import validate
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from evaluation import ledger
from evaluation.imports.services.dry_run_store import dry_run_store
from evaluation.labels.services.catalogue import label_name, labels_create
from evaluation.labels.services.labelling import imported_decisions_mark
from evaluation.models import Decision, Label
from evaluation.services.decisions import Event, Standing, events_decide
from evaluation.services.ledger_store import LedgerStore
from rules.services.policy_cache import current_policy
from tabular import BadRow, EventRow, EventTable, read_events

BATCH = 500
REPORTED_ERRORS = 100
MAX_LABEL_LENGTH = 255


@dataclass
class ImportReport:
    stored: int = 0
    duplicates: int = 0
    failed: int = 0
    with_skipped_rules: int = 0  # of those stored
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
    after_batch: Callable[[ImportReport, list[BadRow]], None] | None = None,
) -> ImportReport:
    """Decide and store rows in order, a batch to a commit. Run again, it stores only what is missing.

    `after_batch` is given the report so far and the batch's failed rows, and may raise to stop the import.
    """
    actor.require(Permission.SUBMIT_TEST_EVENTS)
    with dry_run_store(actor.org_id) if dry_run else nullcontext(LedgerStore(actor.org_id)) as store:
        run = _Import(actor, store, label_map or {}, dry_run)
        try:
            for number, batch in enumerate(batched(rows, BATCH), 1):
                errors = run.store(batch)
                if not dry_run:
                    ledger.note_growth(number)
                if after_batch:
                    after_batch(run.report, errors)
        finally:
            if run.report.stored and not dry_run:
                with change(actor):
                    details = f"{run.report.stored:,} decisions stored from {run.report.rows:,} rows"
                    record(actor, Subject.IMPORT, "events", "imported", name=source, details=details)
    return run.report


def label_map_of(text: str) -> dict[str, str]:
    """Read `Yes=FRAUD,No=LEGIT`."""
    pairs = [item.rpartition("=") for item in text.split(",")]
    if not all(found.strip() and meant.strip() for found, _, meant in pairs):
        raise InvalidValue("The label map takes pairs of a value and its label, such as Yes=FRAUD,No=LEGIT.")
    for _, _, meant in pairs:
        validate(Label(name=label_name(meant)))
    return {found: meant for found, _, meant in pairs}


class _Import:
    def __init__(self, actor: Actor, store: LedgerStore, label_map: Mapping[str, str], dry_run: bool) -> None:
        self.actor, self.ledger_store, self.dry_run, self.report = actor, store, dry_run, ImportReport()
        self.label_map = {label_name(found): label_name(meant) for found, meant in label_map.items()}
        self.clock = timezone.now()
        if self.label_map and not dry_run:
            labels_create(actor, names=self.label_map.values())

    def store(self, batch: Sequence[EventRow | BadRow]) -> list[BadRow]:
        """Decide and store a batch, and return the rows that failed."""
        checked = [self._check(row) if isinstance(row, EventRow) else row for row in batch]
        rows = [row for row in checked if isinstance(row, EventRow)]
        errors = [row for row in checked if isinstance(row, BadRow)]
        labelled: dict[int, tuple[Decision, str]] = {}
        events = [self._event(row) for row in rows]
        results = events_decide(self.actor.org_id, events, imported=True, store=self.ledger_store)
        for row, result in zip(rows, results, strict=True):
            if isinstance(result, Rejected):
                errors.append(BadRow(row.number, str(result)))
                continue
            if result.standing is Standing.DUPLICATE:
                self.report.duplicates += 1
            else:
                self.report.stored += 1
                self.report.with_skipped_rules += bool(result.decision.rule_errors)
                if outcome := result.decision.resolved_outcome:
                    self.report.outcomes[outcome] += 1
            if not self.dry_run and (name := self._label(row)):
                labelled.setdefault(result.decision.pk, (result.decision, name))
        errors.sort(key=lambda row: row.number)
        self.report.failed += len(errors)
        self.report.errors += errors[: REPORTED_ERRORS - len(self.report.errors)]
        if labelled:
            imported_decisions_mark(self.actor, labelled)
        return errors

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
        """Return the present time, but later than the row before, which features must count as earlier."""
        self.clock = max(timezone.now(), self.clock + timedelta(microseconds=1))
        return self.clock
