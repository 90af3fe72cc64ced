from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable

# In microseconds: from when, and until just before when. It is empty unless the first is the smaller.
Span = tuple[int, int]


class Tally:
    """Says how many spans cover a moment without looking at each: those begun by then, less those ended."""

    def __init__(self, spans: Iterable[Span]) -> None:
        filled = [(start, end) for start, end in spans if start < end]
        self._starts, self._ends = sorted(start for start, _ in filled), sorted(end for _, end in filled)

    def add(self, start: int, end: int) -> None:
        if start < end:
            insort(self._starts, start)
            insort(self._ends, end)

    def remove(self, start: int, end: int) -> None:
        if start < end:
            del self._starts[bisect_left(self._starts, start)]
            del self._ends[bisect_left(self._ends, end)]

    def at(self, moment: int) -> int:
        return bisect_right(self._starts, moment) - bisect_right(self._ends, moment)
