"""Lets each app say which of its rows go with a decision, and which transactions it still needs.

An app registers its functions in its own `dependent_rows.py`, so whatever removes decisions names no model.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from django.db.models import Model

from core.discovery import app_modules


class RemovedDecision(NamedTuple):
    id: int
    transaction_id: str
    decided_at: datetime
    effective_at: datetime
    payload: str  # JSON


class Removal(NamedTuple):
    """Decisions that are about to be deleted: every version of some of one organisation's transactions."""

    org_id: int
    decisions: Sequence[RemovedDecision]

    @property
    def ids(self) -> list[int]:
        return [decision.id for decision in self.decisions]

    @property
    def transaction_ids(self) -> set[str]:
        return {decision.transaction_id for decision in self.decisions}


Remover = Callable[[Removal], None]
Keeper = Callable[[int, Collection[str], datetime], Iterable[str]]

_removers: dict[Remover, tuple[type[Model], ...]] = {}
_keepers: list[Keeper] = []


def removes(*models: type[Model]) -> Callable[[Remover], Remover]:
    """Register a function that deletes these models' rows for a removal.

    It runs in the removal's transaction, while the decisions are still stored.
    """

    def register(remover: Remover) -> Remover:
        _removers[remover] = models
        return remover

    return register


def keeps_transactions(keeper: Keeper) -> Keeper:
    """Register a function that takes the arguments of `transactions_kept`, and returns the ids that must stay."""
    _keepers.append(keeper)
    return keeper


def dependent_rows_remove(removal: Removal) -> None:
    _discover()
    for remover in _removers:
        remover(removal)


def transactions_kept(org_id: int, transaction_ids: Collection[str], before: datetime) -> set[str]:
    """Return those of the transactions that must stay, although retention removes what is older than `before`."""
    _discover()
    return {name for keeper in _keepers for name in keeper(org_id, transaction_ids, before)}


def dependent_models() -> set[type[Model]]:
    _discover()
    return {model for models in _removers.values() for model in models}


@cache
def _discover() -> None:
    list(app_modules("dependent_rows"))
