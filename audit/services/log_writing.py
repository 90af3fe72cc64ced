"""Appending to the decision log. The log is its own record, so there is no audit entry."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from accounts.errors import TooLarge
from accounts.storable import write_json
from audit.models import LogHead, LogRecord

DEFAULT_LIFETIME = timedelta(days=14)
# Every record holds its whole input, so a large one could otherwise be multiplied by any number of rules.
MAX_CHARACTERS_PER_CALL = 64 * 1024 * 1024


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
    """What one rule made of one input."""

    rule: RuleStamp
    input: Mapping[str, Any]
    results: Sequence[Mapping[str, Any]] = ()
    seconds: float = 0
    error: str | None = None
    steps: Sequence[Mapping[str, Any]] = ()


def log_append(call: Call, runs: Sequence[Run]) -> None:
    """One record for each run, in one insert. Call it last in a transaction: other writers wait for its commit."""
    if not runs:
        return
    records = _Writer(call).records(runs)
    with transaction.atomic(savepoint=False):
        for position, record in enumerate(records, _reserve(call.org_id, len(records))):
            record.position = position
        LogRecord.objects.for_org(call.org_id).bulk_create(records)


def _reserve(org_id: int, count: int) -> int:
    """The first of that many positions."""
    head = LogHead.objects.for_org(org_id)
    while not head.update(position=F("position") + count):
        head.bulk_create([LogHead(org_id=org_id)], ignore_conflicts=True)
    return head.values_list("position", flat=True).get() - count + 1


class _Writer:
    def __init__(self, call: Call) -> None:
        self.call, self.room = call, MAX_CHARACTERS_PER_CALL
        now = timezone.now()
        # Cut as it will be shown, so that a time read from the log is an exact bound for a filter.
        self.now = now.replace(microsecond=now.microsecond // 1000 * 1000)

    def records(self, runs: Sequence[Run]) -> list[LogRecord]:
        distinct = {id(run.input): run.input for run in runs}
        texts = {identity: write_json(data) for identity, data in distinct.items()}
        return [self._record(run, texts[id(run.input)]) for run in runs]

    def _record(self, run: Run, input_text: str) -> LogRecord:
        call, rule = self.call, run.rule
        steps = (self._counted(write_json(step)) for step in run.steps)
        return LogRecord(
            org_id=call.org_id,
            gid=uuid.uuid4(),
            correlation_id=call.correlation_id,
            key_gid=call.key_gid,
            user_id=call.user_id,
            ran_at=self.now,
            expires_at=self.now + call.lifetime,
            rule_kind=rule.kind,
            rule_id=rule.id,
            rule_name=rule.name,
            rule_version=rule.version,
            rule_created_at=rule.created_at,
            rule_revised_at=rule.revised_at,
            rule_was_active=rule.is_active,
            tags=rule.tags,
            reads=rule.reads,
            input=self._counted(input_text),
            output=self._counted(write_json(run.results)),
            trace=f"[{','.join(steps)}]" if call.is_traced else None,
            trace_gid=uuid.uuid4() if call.is_traced else None,
            status_code=200 if run.error is None else 400,
            error=run.error,
            milliseconds=round(run.seconds * 1000, 3),
        )

    def _counted(self, text: str) -> str:
        self.room -= len(text)
        if self.room < 0:
            limit = MAX_CHARACTERS_PER_CALL // 1024**2
            raise TooLarge(f"The decision log keeps the input once for each rule, and at most {limit} MiB a request.")
        return text
