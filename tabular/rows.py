"""What the readers yield. `number` counts the file's records from 1, the header and blank ones included."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass(frozen=True, slots=True)
class EventRow:
    number: int
    transaction_id: str
    time: datetime | None
    label: str | None
    payload: dict[str, Any]


@dataclass(frozen=True, slots=True)
class LabelRow:
    number: int
    transaction_id: str
    event_version: int | None
    label: str


@dataclass(frozen=True, slots=True)
class BadRow:
    number: int
    error: str
