"""Keeps an aggregate of the spans that cover a moving point, at a cost that follows how far the point moves."""

from array import array
from bisect import bisect_left, bisect_right
from typing import Any, Protocol

BEFORE_ALL = -(2**63)


class Collector(Protocol):
    def add(self, value: Any, /) -> None: ...

    def remove(self, value: Any, /) -> None: ...


class _Edges:
    """The starts, or the ends, of the spans in order, each with its span's value."""

    __slots__ = ("points", "values")

    def __init__(self) -> None:
        self.points = array("q")
        self.values: list[Any] = []

    def insert(self, point: int, value: Any) -> None:
        place = bisect_right(self.points, point)
        self.points.insert(place, point)
        self.values.insert(place, value)

    def find(self, point: int, value: Any) -> int:
        return self.values.index(value, bisect_left(self.points, point), bisect_right(self.points, point))

    def between(self, low: int, high: int) -> list[Any]:
        """Return the values above `low`, up to and with `high`."""
        return self.values[bisect_right(self.points, low) : bisect_right(self.points, high)]

    def sort(self) -> None:
        order = sorted(range(len(self.values)), key=self.points.__getitem__)
        self.points = array("q", map(self.points.__getitem__, order))
        self.values = list(map(self.values.__getitem__, order))


class Sweep:
    """Gives a collector the values of just those spans that cover the point.

    A span is (start, end, value), and covers the points from its start until just before its end. A sweep is itself
    a collector of spans, so one can feed another.
    """

    __slots__ = ("_collector", "_ends", "_is_sorted", "_point", "_starts")

    def __init__(self, collector: Collector) -> None:
        self._collector, self._point, self._is_sorted = collector, BEFORE_ALL, False
        self._starts, self._ends = _Edges(), _Edges()

    def __len__(self) -> int:
        return len(self._starts.values)

    def add(self, span: tuple[int, int, Any]) -> None:
        start, end, value = span
        if not self._is_sorted:  # until it is first used, so that loading a long history sorts only once
            self._starts.points.append(start)
            self._starts.values.append(value)
            self._ends.points.append(end)
            self._ends.values.append(value)
            return
        self._starts.insert(start, value)
        self._ends.insert(end, value)
        if start <= self._point < end:
            self._collector.add(value)

    def remove(self, span: tuple[int, int, Any]) -> None:
        """Take a span away. One that is not there is passed over."""
        start, end, value = span
        self._sort()
        try:
            places = self._starts.find(start, value), self._ends.find(end, value)
        except ValueError:
            return
        for edges, place in zip((self._starts, self._ends), places, strict=True):
            del edges.points[place], edges.values[place]
        if start <= self._point < end:
            self._collector.remove(value)

    def move_to(self, point: int) -> None:
        self._sort()
        if point >= self._point:
            coming, going = self._starts.between(self._point, point), self._ends.between(self._point, point)
        else:
            coming, going = self._ends.between(point, self._point), self._starts.between(point, self._point)
        self._point = point
        for value in coming:
            self._collector.add(value)
        for value in going:
            self._collector.remove(value)

    def _sort(self) -> None:
        if not self._is_sorted:
            self._starts.sort()
            self._ends.sort()
            self._is_sorted = True
