"""Writes decisions and the rows that go with them.

The statements are written by hand, because the ORM takes longer to build each one than the database takes to run it.
"""

# ruff: noqa: S608 - only our own names go into the text

import time
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
from django.db import IntegrityError, connection, transaction
from django.db.backends.utils import CursorWrapper
from django.db.models import Model

from core.db.bulk import analyse, rows_insert
from core.db.prepared import among, prepared_cursor
from core.db.writers import open_writers
from core.storable_json import write_json
from evaluation.models import Decision, Hit, Marking, Mention, Trial
from evaluation.pipeline import TrialResult

TimeAdapter = Callable[[datetime], Any]

ANALYSED_AFTER_BATCHES = (4, 12, 40, 120, 400)


class NewDecision(NamedTuple):
    """A decision that is not stored yet, with the rows that go with it."""

    decision: Decision
    trials: Sequence[TrialResult]
    mentions: Sequence[tuple[int, int]]  # entity key id, value hash

    @property
    def is_announced(self) -> bool:
        """Whether `current_decisions_written` is sent for it."""
        d = self.decision
        return d.is_current and not d.is_imported and (d.resolved_outcome is not None or d.event_version > 1)

    @property
    def is_one_row(self) -> bool:
        return not (self.decision.results or self.trials or self.mentions or self.is_announced)


class WriteConflict(Exception):
    """Something was committed since the decisions were worked out; they must be worked out again."""


class _Table:
    def __init__(self, model: type[Model], columns: str) -> None:
        table, self.columns = model._meta.db_table, columns.split(", ")
        self.insert = f"INSERT INTO {table} ({columns}) SELECT {', '.join(['%s'] * len(self.columns))}"
        # For PostgreSQL: any number of rows as one parameter, so that one prepared statement serves every group.
        self.insert_all = (
            f"INSERT INTO {table} ({columns}) SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s)"
        )

    def as_json(self, rows: Sequence[Sequence[Any]]) -> str:
        return msgspec.json.encode([dict(zip(self.columns, row, strict=True)) for row in rows]).decode()

    def add(self, cursor: CursorWrapper, rows: Sequence[Sequence[Any]]) -> None:
        if len(rows) > 1 and connection.vendor == "postgresql":
            cursor.execute(self.insert_all, [self.as_json(rows)])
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
_UNLESS_IN_CONFLICT = (
    " WHERE NOT EXISTS (SELECT 1 FROM rules_entitykey WHERE org_id = %s AND indexed_from > %s)"
    " ON CONFLICT DO NOTHING RETURNING id"
)


def note_growth(batches: int) -> None:
    """Refresh the planner's statistics now and then. Call it after each batch of an import.

    A planner that still believes the organisation to have few rows would read them all for every batch.
    """
    if batches in ANALYSED_AFTER_BATCHES:
        analyse(Decision, Marking, Mention)


def stored_among(org_id: int, names: Sequence[str]) -> list[str]:
    """Return those of the transactions that are stored."""
    condition, parameter = among("transaction_id", names)
    with prepared_cursor() as cursor:
        statement = (
            f"SELECT transaction_id FROM evaluation_decision WHERE org_id = %s AND {condition} AND event_version = 1"
        )
        cursor.execute(statement, [org_id, parameter])
        return [name for (name,) in cursor.fetchall()]


def append(entries: Sequence[NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
    """Store one organisation's decisions, with ids that rise in their order. `superseded` holds (old, new) pairs.

    Call it in a transaction, unless there is only one row. Raises WriteConflict if a version is stored already.
    """
    decisions, stamp = [entry.decision for entry in entries], _time_adapter()
    org_id, policy_version = decisions[0].org_id, decisions[0].policy_version
    rows = [_values(decision, stamp) for decision in decisions]
    if len(rows) > 1 and connection.vendor == "postgresql":
        statement, parameters = _DECISIONS.insert_all, [[_DECISIONS.as_json(rows)]]
    else:
        statement, parameters = _DECISIONS.insert, list(map(list, rows))
    with prepared_cursor() as cursor:
        ids = []
        for each in parameters:
            cursor.execute(statement + _UNLESS_IN_CONFLICT, [*each, org_id, policy_version])
            ids += cursor.fetchall()
        if len(ids) < len(decisions):
            raise WriteConflict
        for decision, (pk,) in zip(decisions, sorted(ids), strict=True):
            decision.pk = pk
        _append_details(cursor, entries, stamp)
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
    waiting = open_writers(Decision)
    while waiting:
        time.sleep(0.02)
        waiting &= open_writers(Decision)


def _values(d: Decision, stamp: TimeAdapter) -> tuple[Any, ...]:
    return (
        *(d.org_id, d.transaction_id, d.event_version, stamp(d.effective_at), stamp(d.observed_at), d.is_terminal),
        *(d.payload, d.digest, d.policy_version, write_json(d.results), d.stats and write_json(d.stats)),
        d.rule_errors and write_json(d.rule_errors),
        *(d.resolved_outcome, d.is_current, d.is_imported, stamp(d.decided_at)),
    )


def _append_details(cursor: CursorWrapper, entries: Sequence[NewDecision], stamp: TimeAdapter) -> None:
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
    """Return the function that writes a time. Finding it costs more than calling it, so keep it for many rows."""
    return connection.ops.adapt_datetimefield_value
