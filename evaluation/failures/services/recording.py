"""Counts failing rules and keeps refused events. This is not audited, and never fails a decision."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from django.conf import settings
from django.db import connection
from django.utils import timezone

from core.db.bulk import SQLITE_PARAMETERS, batched, rows_insert
from core.errors import Rejected
from core.storable_json import write_json
from evaluation import turns
from evaluation.failures.services.notices import Failing, failures_announce
from evaluation.failures.services.periods import period_of
from evaluation.ledger import WriteConflict
from evaluation.models import FailureCount, RefusedEvent
from evaluation.models.failure import NO_CANDIDATE, NO_RULE
from evaluation.pipeline import FailedRun, RuleFailed, Variant
from evaluation.signals import failures_counted
from evaluation.submissions import Event, Origin

logger = logging.getLogger(__name__)

MAX_ERROR_LENGTH = 2000
SLOTS = 8
REFUSAL_CAUSES = BY_RULE, BY_FIELD_TYPE = "rule", "field_type"

_EVENT_FIELDS = (
    *("org", "transaction_id", "event_data", "effective_at"),
    *("observed_at", "is_terminal", "error", "refused_at"),
)
_COUNT_COLUMNS = (
    *("org_id", "period", "rule_id", "candidate_id", "slot", "variant"),
    *("failures", "refusals", "error", "first_at", "last_at"),
)
# The ORM can overwrite a row in conflict, but cannot add to it.
_ADD_COUNTS = f"""
    INSERT INTO {FailureCount._meta.db_table} AS old ({", ".join(_COUNT_COLUMNS)}) VALUES {{rows}}
    ON CONFLICT (org_id, period, rule_id, candidate_id, slot) DO UPDATE SET
        failures = old.failures + excluded.failures, refusals = old.refusals + excluded.refusals,
        error = excluded.error, last_at = excluded.last_at
    RETURNING rule_id, candidate_id, failures
"""  # noqa: S608 - our own names


@dataclass(slots=True)
class _Count:
    variant: Variant
    error: str
    failures: int = 0
    refusals: int = 0


def failures_record(
    org_id: int, failed_runs: Iterable[FailedRun], refusals: Iterable[tuple[Origin, Event, Rejected]]
) -> None:
    """Record what failed in one group, in one transaction. Call it after the group's own commit. It raises nothing."""
    try:
        record = _Record(org_id)
        for run in failed_runs:
            record.add_run(run)
        for refusal in refusals:
            record.add_refusal(*refusal)
        record.save()
    except Exception:
        logger.exception("Could not record failing rules and refused events.", extra={"fields": {"org_id": org_id}})


def kept_error(error: object) -> str:
    """Return an error's text in a length and a form that can be stored, since it may quote anything."""
    return str(error)[:MAX_ERROR_LENGTH].replace("\x00", r"\x00").encode(errors="backslashreplace").decode()


class _Record:
    def __init__(self, org_id: int) -> None:
        self.org_id = org_id
        self.counts: dict[tuple[int, int], _Count] = {}  # by rule and candidate
        self.refused: list[tuple[Event, Rejected]] = []

    def add_run(self, run: FailedRun) -> _Count:
        count = self.counts.setdefault((run.rule_id, run.candidate_id or NO_CANDIDATE), _Count(run.variant, run.error))
        count.failures, count.error = count.failures + 1, run.error
        return count

    def add_refusal(self, origin: Origin, event: Event, error: Rejected) -> None:
        rule_id = error.rule.id if isinstance(error, RuleFailed) else NO_RULE
        run = FailedRun(rule_id, Variant.LIVE, str(error))
        if origin is Origin.LIVE:
            self.add_run(run).refusals += 1
            self.refused.append((event, error))
        elif origin is not Origin.RETRY and rule_id != NO_RULE:  # its sender has the event, but the rule still failed
            self.add_run(run)

    def save(self) -> None:
        if not self.counts:
            return
        self._send_totals()
        deadline = time.monotonic() + settings.DECISION_WAIT_SECONDS
        while True:
            try:
                with turns.writing():
                    now = timezone.now()
                    self._keep_events(now)
                    failures_announce(self.org_id, self._add_counts(now), now)
            except (turns.NoTurn, WriteConflict):
                if time.monotonic() > deadline:
                    raise
            else:
                return

    def _send_totals(self) -> None:
        failures, refusals = Counter[str](), Counter[str]()
        for (rule_id, _), count in self.counts.items():
            refusals[BY_FIELD_TYPE if rule_id == NO_RULE else BY_RULE] += count.refusals
            if rule_id != NO_RULE:
                failures[count.variant.value] += count.failures
        failures_counted.send_robust(FailureCount, failures=failures, refusals=refusals)

    def _keep_events(self, now: datetime) -> None:
        stamp = connection.ops.adapt_datetimefield_value
        rows = [
            (
                *(self.org_id, event.transaction_id, write_json(event.data), stamp(event.effective_at)),
                *(stamp(event.observed_at), event.is_terminal, kept_error(error), stamp(now)),
            )
            for event, error in self.refused
        ]
        rows_insert(RefusedEvent, _EVENT_FIELDS, rows)

    def _add_counts(self, now: datetime) -> list[Failing]:
        """Add to the counts, and return the rules whose row is new. So each is announced only now and then."""
        stamp, slot = connection.ops.adapt_datetimefield_value, threading.get_native_id() % SLOTS
        period, at = stamp(period_of(now)), stamp(now)
        rows = [
            (self.org_id, period, *key, slot, n.variant.value, n.failures, n.refusals, kept_error(n.error), at, at)
            for key, n in sorted(self.counts.items())  # one order for every writer, so that none deadlock
        ]
        places, new = f"({', '.join(['%s'] * len(_COUNT_COLUMNS))})", []
        with connection.cursor() as cursor:
            for batch in batched(rows, SQLITE_PARAMETERS // len(_COUNT_COLUMNS)):
                statement = _ADD_COUNTS.format(rows=", ".join([places] * len(batch)))
                cursor.execute(statement, list(chain.from_iterable(batch)))
                for rule_id, candidate_id, total in cursor.fetchall():
                    if total == (count := self.counts[rule_id, candidate_id]).failures:
                        new.append(Failing(rule_id, count.variant, refuses_events=count.refusals > 0))
        return new
