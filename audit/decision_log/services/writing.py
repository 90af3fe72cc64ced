"""Appending to the decision log. The log is its own record, so there is no audit entry."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import connection
from django.utils import timezone

from audit.decision_log.services import table
from audit.models import LogRecord
from core.errors import TooLarge
from core.storable_json import write_json

DEFAULT_LIFETIME = timedelta(days=14)
# Every record holds its whole input, so a large one could otherwise be multiplied by any number of rules.
MAX_BYTES_PER_CALL = 64 * 1024 * 1024


@dataclass(frozen=True, slots=True)
class Call:
    """What all the records of one request share."""

    org_id: int
    correlation_id: str
    key_gid: uuid.UUID | None = None
    user_id: int | None = None
    is_traced: bool = False
    lifetime: timedelta = DEFAULT_LIFETIME


class RuleStamp(NamedTuple):
    """One version of a rule, as the log describes it."""

    kind: LogRecord.RuleKind
    id: str
    name: str
    version: int
    created_at: datetime
    revised_at: datetime
    reads: Sequence[str]
    tags: Sequence[str] = ()
    is_active: bool = True


class Run(NamedTuple):
    """One rule's run on one input, with its results."""

    rule: RuleStamp
    input: Mapping[str, Any]
    results: Sequence[Mapping[str, Any]] = ()
    seconds: float = 0
    error: str | None = None
    steps: Sequence[Mapping[str, Any]] = ()


def log_append(call: Call, runs: Sequence[Run]) -> None:
    """Write a record for each run, in one insert. Call it last in a transaction: other writers wait for its commit."""
    if runs:
        table.append(call.org_id, _Writer(call).rows(runs))


class _Writer:
    def __init__(self, call: Call) -> None:
        self.call, self.room = call, MAX_BYTES_PER_CALL
        self.time = connection.ops.adapt_datetimefield_value
        now = timezone.now()
        # Cut as it will be shown, so that a time read from the log is an exact bound for a filter.
        now = now.replace(microsecond=now.microsecond // 1000 * 1000)
        self.ran_at, self.expires_at = self.time(now), self.time(now + call.lifetime)

    def rows(self, runs: Sequence[Run]) -> list[table.LogRow]:
        distinct = {id(run.input): run.input for run in runs}
        texts = {identity: write_json(data) for identity, data in distinct.items()}
        return [self._row(run, texts[id(run.input)]) for run in runs]

    def _row(self, run: Run, input_text: str) -> table.LogRow:
        call, rule, room_before = self.call, run.rule, self.room
        steps = (self._counted(write_json(step)) for step in run.steps)
        return table.LogRow(
            gid=uuid.uuid4().hex,
            correlation_id=call.correlation_id,
            key_gid=call.key_gid.hex if call.key_gid else None,
            user_id=call.user_id,
            ran_at=self.ran_at,
            expires_at=self.expires_at,
            rule_kind=str(rule.kind),
            rule_id=rule.id,
            rule_name=rule.name,
            rule_version=rule.version,
            rule_created_at=self.time(rule.created_at),
            rule_revised_at=self.time(rule.revised_at),
            rule_was_active=rule.is_active,
            tags=self._counted(write_json(rule.tags)),
            reads=self._counted(write_json(rule.reads)),
            input=self._counted(input_text),
            output=self._counted(write_json(run.results)),
            trace=f"[{','.join(steps)}]" if call.is_traced else None,
            trace_gid=uuid.uuid4().hex if call.is_traced else None,
            status_code=200 if run.error is None else 400,
            error=run.error,
            milliseconds=round(run.seconds * 1000, 3),
            size=room_before - self.room,  # last, once all the rest is counted
        )

    def _counted(self, text: str) -> str:
        self.room -= len(text) if text.isascii() else len(text.encode())
        if self.room < 0:
            limit = MAX_BYTES_PER_CALL // 1024**2
            raise TooLarge(f"The decision log keeps the input once for each rule, and at most {limit} MiB a request.")
        return text
