"""The statements that a decision waits for. They are written by hand because the ORM takes longer to build each one
than the database takes to run it.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import datetime
from typing import Any, NamedTuple

from django.db import IntegrityError, OperationalError, connection, transaction
from django.db.backends.utils import CursorWrapper
from django.db.models import Model

from core.db.bulk import analyse, rows_insert
from core.db.prepared import prepared_cursor
from core.storable_json import write_json
from evaluation.models import Decision, Hit, Marking, Mention, Trial
from evaluation.pipeline import TrialResult

TimeAdapter = Callable[[datetime], Any]

FEW_ROWS = 20
ANALYSED_AFTER_BATCHES = (4, 12, 40, 120, 400)


class NewDecision(NamedTuple):
    """A decision that is not stored yet, with the rows that go with it."""

    decision: Decision
    trials: Sequence[TrialResult]
    mentions: Sequence[tuple[int, int]]  # entity key id, value hash


class WriteConflict(Exception):
    """Something was committed since the entries were worked out; they must be worked out again."""


class _Table:
    def __init__(self, model: type[Model], columns: str) -> None:
        self.model, self.columns = model, columns.split(", ")
        self.insert = f"INSERT INTO {model._meta.db_table} ({columns}) SELECT {', '.join(['%s'] * len(self.columns))}"

    def add(self, cursor: CursorWrapper, rows: Sequence[Sequence[Any]]) -> None:
        if len(rows) > FEW_ROWS:
            rows_insert(self.model, self.columns, rows)
        else:
            _execute_many(cursor, self.insert, rows)


_DECISIONS = _Table(
    Decision,
    "org_id, transaction_id, event_version, effective_at, observed_at, is_terminal, payload, digest, policy_version,"
    " results, stats, rule_errors, resolved_outcome, is_current, is_imported, decided_at",
)
_HITS = _Table(Hit, "org_id, decision_id, rule_id, outcome, decided_at")
_TRIALS = _Table(Trial, "org_id, decision_id, candidate_id, control_result, candidate_result, returned_result, bucket")
_MENTIONS = _Table(Mention, "org_id, decision_id, entity_key_id, value_hash, effective_at")
_SUPERSEDE = "UPDATE evaluation_decision SET is_current = false, superseded_by_id = %s WHERE org_id = %s AND id = %s"

# A decision made under a policy from before an entity key was registered lacks that key's mention. Refusing it here,
# together with `wait_for_writers`, is what makes the index complete.
_NEWER_INDEX = "SELECT 1 FROM rules_entitykey WHERE org_id = %s AND indexed_from > %s"
_FIRST_VERSION = f"{_DECISIONS.insert} WHERE NOT EXISTS ({_NEWER_INDEX}) ON CONFLICT DO NOTHING RETURNING id"

_DEADLOCK = "40P01"
_WRITERS = """
    SELECT virtualtransaction FROM pg_locks
    WHERE relation = 'evaluation_decision'::regclass AND mode = 'RowExclusiveLock' AND pid <> pg_backend_pid()
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""

_sqlite_writer = threading.Lock()


@contextmanager
def detecting_conflicts() -> Iterator[None]:
    """A transaction that raises WriteConflict, having stored nothing, if it collides with another writer."""
    try:
        with transaction.atomic():
            yield
    except IntegrityError as error:
        raise WriteConflict from error
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) == _DEADLOCK:  # two batches, their transactions in other orders
            raise WriteConflict from error
        raise


def note_growth(batches: int) -> None:
    """Call it after each batch of an import. A planner that still believes the organisation to have few rows would
    read them all for every batch.
    """
    if batches in ANALYSED_AFTER_BATCHES:
        analyse(Decision, Marking, Mention)


def append_first(entry: NewDecision) -> None:
    """Commit a transaction's first version, with no lock. Raises WriteConflict if there is one already."""
    decision = entry.decision
    has_details = decision.results or entry.trials or entry.mentions
    with _writing_turn(), transaction.atomic() if has_details else nullcontext(), prepared_cursor() as cursor:
        cursor.execute(_FIRST_VERSION, [*_values(decision, _time_adapter()), decision.org_id, decision.policy_version])
        if not (rows := cursor.fetchall()):
            raise WriteConflict
        decision.pk = rows[0][0]
        _append_details(cursor, [entry])


def append(entries: Sequence[NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
    """Store one organisation's entries, inside the caller's transaction. `superseded` holds (old, new) pairs."""
    decisions = {(d.transaction_id, d.event_version): d for d, _, _ in entries}
    org_id, policy_version = entries[0].decision.org_id, entries[0].decision.policy_version
    stamp = _time_adapter()
    with connection.cursor() as cursor:
        _DECISIONS.add(cursor, [_values(decision, stamp) for decision in decisions.values()])
        cursor.execute(_NEWER_INDEX, [org_id, policy_version])
        if cursor.fetchall():
            raise WriteConflict
        stored = Decision.objects.for_org(org_id).filter(transaction_id__in={key[0] for key in decisions}).order_by()
        for pk, transaction_id, version in stored.values_list("id", "transaction_id", "event_version"):
            if decision := decisions.get((transaction_id, version)):
                decision.pk = pk
        _append_details(cursor, entries)
        _execute_many(cursor, _SUPERSEDE, [(new.pk, org_id, old.pk) for old, new in superseded])


def append_mentions(org_id: int, key_id: int, mentions: Iterable[tuple[int, int, datetime]]) -> None:
    """Index stored decisions, given as (id, value hash, effective time). Those indexed already are passed over."""
    stamp = _time_adapter()
    rows = [(org_id, pk, key_id, value_hash, stamp(effective_at)) for pk, value_hash, effective_at in mentions]
    try:
        with transaction.atomic():
            rows_insert(Mention, _MENTIONS.columns, rows)
    except IntegrityError:  # an earlier attempt got this far; the quick way cannot skip a row
        with transaction.atomic(), connection.cursor() as cursor:
            _execute_many(cursor, f"{_MENTIONS.insert} WHERE true ON CONFLICT DO NOTHING", rows)


def wait_for_writers() -> None:
    """Return once every transaction that is now storing decisions has ended, without holding up any other."""
    if connection.vendor != "postgresql":
        return  # SQLite has one writer at a time, and the caller has just been it
    with connection.cursor() as cursor:
        cursor.execute(_WRITERS)
        waiting = set(cursor.fetchall())
        while waiting:
            time.sleep(0.02)
            cursor.execute(_WRITERS)
            waiting &= set(cursor.fetchall())


def _writing_turn() -> AbstractContextManager[object]:
    """SQLite makes a second writer sleep and try again, so this process's threads queue here instead."""
    return _sqlite_writer if connection.vendor == "sqlite" and not connection.in_atomic_block else nullcontext()


def _values(d: Decision, stamp: TimeAdapter) -> tuple[Any, ...]:
    return (
        *(d.org_id, d.transaction_id, d.event_version, stamp(d.effective_at), stamp(d.observed_at), d.is_terminal),
        *(d.payload, d.digest, d.policy_version, write_json(d.results), d.stats and write_json(d.stats)),
        d.rule_errors and write_json(d.rule_errors),
        *(d.resolved_outcome, d.is_current, d.is_imported, stamp(d.decided_at)),
    )


def _append_details(cursor: CursorWrapper, entries: Sequence[NewDecision]) -> None:
    stamp = _time_adapter()
    hits = [(d.org_id, d.pk, m.rule_id, m.outcome, stamp(d.decided_at)) for d, _, _ in entries for m in d.results]
    _HITS.add(cursor, hits)
    _TRIALS.add(cursor, [(d.org_id, d.pk, *trial) for d, trials, _ in entries for trial in trials])
    mentions = [(d.org_id, d.pk, *named, stamp(d.effective_at)) for d, _, names in entries for named in names]
    _MENTIONS.add(cursor, mentions)


def _execute_many(cursor: CursorWrapper, statement: str, rows: Sequence[Sequence[Any]]) -> None:
    if len(rows) == 1:
        cursor.execute(statement, rows[0])
    elif rows:
        cursor.executemany(statement, rows)


def _time_adapter() -> TimeAdapter:
    """Finding the connection costs more than adapting a time, so it is done once for many rows."""
    return connection.ops.adapt_datetimefield_value
