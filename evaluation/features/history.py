"""Which earlier events count at a given moment."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from typing import Any, NamedTuple

from evaluation.features.scalars import entity_of, value_at

BY_TIME = attrgetter("effective_at")


class Version(NamedTuple):
    """One version of a transaction. Versions compare by their claim to stand for it."""

    is_terminal: bool
    effective_at: datetime
    observed_at: datetime
    number: int
    transaction_id: str
    values: dict[str, Any]  # the payload or, inside a history, just the fields that are needed, by path


def window_start(as_of: datetime, seconds: int) -> datetime:
    try:
        return as_of - timedelta(seconds=seconds)
    except OverflowError:
        return datetime.min.replace(tzinfo=UTC)


class EntityHistory:
    """Transactions grouped by the value of one entity key. It needs all the versions of any transaction it holds."""

    def __init__(self, entity_key: str, paths: Collection[str]) -> None:
        self._entity_key, self._paths = entity_key, paths
        self._by_entity: defaultdict[str, list[Version]] = defaultdict(list)
        self._by_transaction: defaultdict[str, dict[int, Version]] = defaultdict(dict)
        self._corrected: set[str] = set()  # the transactions with more than one version

    def add(self, version: Version) -> None:
        """Adding a version again does nothing."""
        siblings, payload = self._by_transaction[version.transaction_id], version.values
        if version.number not in siblings:
            slim = siblings[version.number] = Version(*version[:5], {p: value_at(payload, p) for p in self._paths})
            if len(siblings) > 1:
                self._corrected.add(version.transaction_id)
            if (entity := entity_of(payload, self._entity_key)) is not None:
                insort(self._by_entity[entity], slim, key=BY_TIME)

    def within(self, entity: str, start: datetime, as_of: datetime) -> list[Version]:
        """The entity's transactions that took effect in the window, each as it was known at `as_of`; oldest first."""
        versions = self._by_entity.get(entity, [])
        in_window = versions[bisect_left(versions, start, key=BY_TIME) : bisect_left(versions, as_of, key=BY_TIME)]
        known = [version for version in in_window if version.observed_at <= as_of]
        if not (corrected := self._corrected):
            return known
        return [version for version in known if version.transaction_id not in corrected or self._stands(version, as_of)]

    def _stands(self, version: Version, as_of: datetime) -> bool:
        """A correction that was known by then replaces it, even one that names another entity."""
        return not any(
            other[:4] > version[:4] and other.effective_at < as_of and other.observed_at <= as_of
            for other in self._by_transaction[version.transaction_id].values()
        )
