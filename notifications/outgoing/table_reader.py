"""Reads each of an organisation's events in one table exactly once, although ids commit out of order.

The reader goes up the ids. Any id that it passes without finding an event may belong to a transaction that is still
open. So it remembers those ids with the table's open writers, and looks at them again when one of these has ended.
It never waits, so a long transaction delays only its own events.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from core.db.writers import open_writers
from notifications.outgoing.sources import EventSummary, EventTable

MOST_EVENTS = 1000  # in one step
MOST_IDS = 50_000  # passed in one step; they may all be imports, or other organisations'


class Gaps(NamedTuple):
    """Ids that have been passed, and that these writers may yet commit."""

    ranges: Sequence[Sequence[int]]  # first and last, in order
    writers: Sequence[str]

    def has(self, row_id: int) -> bool:
        place = bisect_right(self.ranges, row_id, key=lambda each: each[0])
        return place > 0 and row_id <= self.ranges[place - 1][1]


class TableReader:
    def __init__(self, table: EventTable, org_id: int, passed: int, gaps: Iterable[Sequence[Any]] = ()) -> None:
        self.table, self.rows = table, table.rows(org_id)
        self.passed, self.gaps = passed, [Gaps(*each) for each in gaps]
        self.found: list[EventSummary] = []
        self.has_more = False

    @property
    def position(self) -> dict[str, Any]:
        """The arguments with which another reader would go on from here, as JSON."""
        return {"passed": self.passed, "gaps": self.gaps}

    def step(self, *, through: int | None = None, committed: Collection[int] = ()) -> None:
        """Add the next events to `found`, up to the id `through`. `committed` has ids that are known to be there."""
        # The order matters. An id up to `last` is visible to the queries below, unless one of `writers` has it.
        last = self.table.last_id()
        if last > self.passed or self.gaps:
            writers = open_writers(self.table.model)
            self._revisit(writers, committed)
            self._go_on(last if through is None else min(last, through), writers)
        self.has_more = self.passed < last

    def _revisit(self, writers: set[str], committed: Collection[int]) -> None:
        earlier, self.gaps = self.gaps, []
        for gaps in earlier:
            # A commit is visible a moment before its writer is seen to have ended.
            if writers.issuperset(gaps.writers) and not any(map(gaps.has, committed)):
                self.gaps.append(gaps)
            else:
                around = self.table.summaries(self.rows.filter(pk__range=(gaps.ranges[0][0], gaps.ranges[-1][1])))
                late = [event for event in around if gaps.has(event.row_id)]
                self._note(late, gaps.ranges, writers.intersection(gaps.writers))

    def _go_on(self, last: int, writers: set[str]) -> None:
        if last <= self.passed:
            return
        first = self.passed + 1
        if last - self.passed > MOST_IDS:  # ids that no row has, such as purged ones, cost nothing to pass
            last = min(last, self.table.id_after(self.passed) - 1 + MOST_IDS)
        events = self.table.summaries(self.rows.filter(pk__range=(first, last))[:MOST_EVENTS])
        self.passed = events[-1].row_id if len(events) == MOST_EVENTS else last
        self._note(events, [(first, self.passed)], writers)

    def _note(self, events: list[EventSummary], searched: Sequence[Sequence[int]], writers: set[str]) -> None:
        self.found += events
        if writers and (empty := ranges_without(searched, [event.row_id for event in events])):
            self.gaps.append(Gaps(empty, sorted(writers)))


def ranges_without(ranges: Iterable[Sequence[int]], ids: Sequence[int]) -> list[tuple[int, int]]:
    """Return what is left of the ranges when these ids, which are in order, are taken out."""
    left = []
    for first, last in ranges:
        start = first
        for taken in [*ids[bisect_right(ids, first - 1) : bisect_right(ids, last)], last + 1]:
            if start < taken:
                left.append((start, taken - 1))
            start = taken + 1
    return left
