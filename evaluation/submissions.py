"""What a caller hands in to be decided, and what it gets back."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, StrEnum
from typing import Any, NamedTuple

from django.conf import settings

from audit.decision_log.services.writing import Call
from core.errors import Overloaded
from evaluation.models import Decision

# Describes the request for the decision log. It is called only if there is something to write.
CallSource = Callable[[], Call]

# Work that no client is waiting for can afford to outlast another writer's long change.
BACKGROUND_WAIT_SECONDS = 120


@dataclass(frozen=True, slots=True)
class Event:
    transaction_id: str
    data: dict[str, Any]
    effective_at: datetime
    observed_at: datetime | None = None  # None is the time of receipt
    is_terminal: bool = False
    is_untimed: bool = False  # its times are only when it was imported, so they do not tell it from a stored version
    decided_at: datetime | None = None  # None is now; only the demo backdates
    received_at: datetime | None = None  # None is now; a retried event was received earlier


class Standing(StrEnum):
    NEW = "new"
    DUPLICATE = "duplicate"
    SUPERSEDING = "superseding"


class Receipt(NamedTuple):
    decision: Decision
    standing: Standing


class Origin(Enum):
    LIVE = "a client that waits for the answer"
    PROGRAM = "code that is told of each refusal, and deals with it"
    IMPORT = "a file"
    RETRY = "live events that were refused, and are decided again"


@dataclass(slots=True, eq=False)
class Submission:
    """One caller's events, which are decided in their order. It may take several groups to decide them all."""

    org_id: int
    events: Sequence[Event]
    origin: Origin = Origin.LIVE
    call: CallSource | None = None
    policy_version: int | None = None  # if it was just read, which saves a query
    results: list[Receipt | Exception] = field(default_factory=list)  # of the events that are decided so far
    waiting_since: float = field(default_factory=time.monotonic)
    has_missed_turn: bool = False  # another writer had the turn of its next event
    is_abandoned: bool = False  # its client has left

    @property
    def remaining(self) -> int:
        return len(self.events) - len(self.results)

    @property
    def is_overdue(self) -> bool:
        """Whether it has waited too long for its turn, or nobody wants its answer any more."""
        limit = settings.DECISION_WAIT_SECONDS if self.origin is Origin.LIVE else BACKGROUND_WAIT_SECONDS
        return self.is_abandoned or time.monotonic() - self.waiting_since > limit

    def give_up(self, error: Exception | None = None) -> None:
        """End it, with that error for each event that is not decided."""
        self.results += [error or Overloaded()] * self.remaining
