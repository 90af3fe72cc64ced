"""One entity's history as it stands now, in the form from which a live decision reads its features."""

import time
from collections.abc import Iterable, Iterator, Sequence

from evaluation.features.spans import NEVER, FeatureReading, Measure, Version
from evaluation.features.sweep import Sweep


class Window:
    """One feature of one entity, ready to be read as of any time from `first` to `last`."""

    __slots__ = ("_aggregate", "_sweep", "entity", "first", "is_over_limit", "last", "measure", "used_at")

    def __init__(self, measure: Measure, entity: str, first: int, last: int) -> None:
        self.measure, self.entity, self.first, self.last = measure, entity, first, last
        self._aggregate = measure.new_aggregate()
        self._sweep = Sweep(self._aggregate)
        self.is_over_limit = False  # it has too many events to load, and stays empty
        self.used_at = time.monotonic()

    def __len__(self) -> int:
        return len(self._sweep)

    @property
    def period(self) -> tuple[int, int]:
        """The effective times that it needs."""
        return self.measure.period(self.first, self.last)

    def add(self, versions: Sequence[Version]) -> None:
        """Count a transaction, given all its versions."""
        for span in self._spans(versions):
            self._sweep.add(span)

    def remove(self, versions: Sequence[Version]) -> None:
        for span in self._spans(versions):
            self._sweep.remove(span)

    def read(self, measure: Measure, as_of: int, own_versions: Sequence[Version]) -> FeatureReading:
        """Return the value for an event, whose transaction has those versions already."""
        self._sweep.move_to(as_of)
        if not (own_versions and measure.is_received):
            return measure.reading(self._aggregate, as_of)
        self.remove(own_versions)
        reading = measure.reading(self._aggregate, as_of)
        self.add(own_versions)
        return reading

    def _spans(self, versions: Sequence[Version]) -> Iterator[tuple[int, int, object]]:
        if versions and not self.is_over_limit:
            for entity, (_, before, start, end, value) in self.measure.spans(versions):
                if before == NEVER and entity == self.entity and start <= self.last and self.first < end:
                    yield start, end, value


def windows_update(windows: Iterable[Window], earlier: Sequence[Version], versions: Sequence[Version]) -> None:
    """Count a transaction that had the `earlier` versions, and now has `versions`."""
    for window in windows:
        window.remove(earlier)
        window.add(versions)
