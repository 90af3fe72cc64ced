"""Which earlier events count at a given moment."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from typing import Any, NamedTuple

from core.times import EPOCH
from evaluation.features.equality import entity_of
from evaluation.features.tally import Span, Tally
from rules.engine.paths import value_at

BY_TIME = attrgetter("effective_at")
MICROSECOND = timedelta(microseconds=1)
NEVER = 2**62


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


class Counting(NamedTuple):
    """What a count takes in."""

    window_seconds: int
    admits: Callable[[Version], bool]


class EntityHistory:
    """Transactions grouped by the value of one entity key. It needs all the versions of any transaction it holds."""

    def __init__(self, entity_key: str, paths: Collection[str]) -> None:
        self._entity_key, self._paths = entity_key, paths
        self._by_entity: defaultdict[str, list[Version]] = defaultdict(list)
        self._by_transaction: defaultdict[str, dict[int, tuple[Version, str | None]]] = defaultdict(dict)
        # By transaction and number: when a correction of that version was first known.
        self._replaced: dict[tuple[str, int], int] = {}
        self._tallies: dict[str, dict[Counting, Tally]] = {}
        self.size = 0

    def add(self, version: Version) -> None:
        """Adding a version again does nothing."""
        siblings, payload = self._by_transaction[version.transaction_id], version.values
        if version.number in siblings:
            return
        slim = Version(*version[:5], {path: value_at(payload, path) for path in self._paths})
        if (entity := entity_of(payload, self._entity_key)) is not None:
            insort(self._by_entity[entity], slim, key=BY_TIME)
            for counting, tally in self._tallies_of(slim, entity):
                tally.add(*self._span(slim, counting))
        if siblings:
            self._correct(slim, entity, siblings.values())
        siblings[version.number] = slim, entity
        self.size += 1

    def size_of(self, entity: str) -> int:
        return len(self._by_entity.get(entity, ()))

    def within(self, entity: str, start: datetime, as_of: datetime) -> list[Version]:
        """The entity's transactions that took effect in the window, each as it was known at `as_of`; oldest first."""
        versions = self._by_entity.get(entity, [])
        in_window = versions[bisect_left(versions, start, key=BY_TIME) : bisect_left(versions, as_of, key=BY_TIME)]
        known = [version for version in in_window if version.observed_at <= as_of]
        if not (replaced := self._replaced):
            return known
        moment = _microseconds(as_of)
        return [version for version in known if replaced.get((version.transaction_id, version.number), NEVER) > moment]

    def count(self, entity: str, counting: Counting, as_of: datetime) -> int:
        """How many of `within`'s versions are admitted. Only an entity's first count looks at them all."""
        tallies = self._tallies.setdefault(entity, {})
        if counting not in tallies:
            admitted = filter(counting.admits, self._by_entity.get(entity, ()))
            tallies[counting] = Tally(self._span(version, counting) for version in admitted)
        return tallies[counting].at(_microseconds(as_of))

    def _correct(self, new: Version, entity: str | None, siblings: Collection[tuple[Version, str | None]]) -> None:
        """Once known, a version replaces those with a lesser claim, even if it names another entity."""
        claim, known = new[:4], _known_from(new)
        for other, its_entity in siblings:
            if other[:4] < claim:
                self._replace(other, its_entity, known)
            else:
                self._replace(new, entity, _known_from(other))

    def _replace(self, version: Version, entity: str | None, moment: int) -> None:
        key = version.transaction_id, version.number
        if moment < self._replaced.get(key, NEVER):
            for counting, tally in self._tallies_of(version, entity):
                start, end = self._span(version, counting)
                tally.remove(start, end)
                tally.add(start, min(end, moment))
            self._replaced[key] = moment

    def _tallies_of(self, version: Version, entity: str | None) -> list[tuple[Counting, Tally]]:
        tallies = self._tallies.get(entity or "")
        return [(counting, tally) for counting, tally in tallies.items() if counting.admits(version)] if tallies else []

    def _span(self, version: Version, counting: Counting) -> Span:
        """The times as of which the version counts."""
        leaves_window = _microseconds(version.effective_at) + counting.window_seconds * 1_000_000 + 1
        replaced = self._replaced.get((version.transaction_id, version.number), NEVER)
        return _known_from(version), min(leaves_window, replaced)


def _known_from(version: Version) -> int:
    return max(_microseconds(version.effective_at) + 1, _microseconds(version.observed_at))


def _microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND
