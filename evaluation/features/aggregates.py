"""Running aggregates, to which a value can be added and from which it can be taken away again.

They are exact, so a result never depends on the order of the values, nor on those that have come and gone.
"""

import heapq
import math
from collections import Counter
from typing import Any

from rules.models import Feature

Aggregation = Feature.Aggregation

NOT_A_NUMBER = "not a number"  # stands for a value that a numeric aggregate must leave out, and warn of
MICROSECONDS_A_DAY = 86_400_000_000
EXACT_IN_A_FLOAT = 2**53


class Count:
    """Counts its values. Each other aggregate adds to this."""

    __slots__ = ("matched", "unusable")

    def __init__(self) -> None:
        self.matched = self.unusable = 0

    def add(self, value: Any) -> None:
        self.matched += 1

    def remove(self, value: Any) -> None:
        self.matched -= 1

    def result(self, as_of: int) -> float | None:
        """Return the aggregate, or None if there is nothing to use. Raises OverflowError if no float can hold it."""
        return self.matched


class DistinctCount(Count):
    """Takes equality keys, and None for a value that is left out."""

    __slots__ = ("_times",)

    def __init__(self) -> None:
        super().__init__()
        self._times: dict[str | None, int] = {}

    def add(self, value: str | None) -> None:
        self.matched += 1
        self._times[value] = self._times.get(value, 0) + 1

    def remove(self, value: str | None) -> None:
        self.matched -= 1
        if (times := self._times.pop(value)) > 1:
            self._times[value] = times - 1

    def result(self, as_of: int) -> int:
        return len(self._times) - (None in self._times)


class Numeric(Count):
    """Takes numbers, None for an absent value, and NOT_A_NUMBER."""

    __slots__ = ("used",)

    def __init__(self) -> None:
        super().__init__()
        self.used = 0

    def add(self, value: Any) -> None:
        self._change(value, 1)

    def remove(self, value: Any) -> None:
        self._change(value, -1)

    def _change(self, value: Any, step: int) -> None:
        self.matched += step
        if value is NOT_A_NUMBER:
            self.unusable += step
        elif value is not None:
            self.used += step
            self.change_number(value, step)

    def change_number(self, number: float, step: int) -> None:
        """Take in a number if `step` is 1, or take it away if that is -1."""


class Sum(Numeric):
    """Keeps whole multiples of 1/scale. A float's denominator is a power of two, so the largest one serves for all."""

    __slots__ = ("large", "scale", "squares", "total")

    def __init__(self) -> None:
        super().__init__()
        self.total = self.squares = self.large = 0
        self.scale = 1

    def change_number(self, number: float, step: int) -> None:
        numerator, denominator = number.as_integer_ratio()
        if denominator > self.scale:
            finer, self.scale = denominator // self.scale, denominator
            self.total, self.squares = self.total * finer, self.squares * finer * finer
        units = numerator * (self.scale // denominator)
        self.total += step * units
        self.squares += step * units * units
        if abs(number) >= EXACT_IN_A_FLOAT:
            self.large += step

    def result(self, as_of: int) -> float | None:
        return self.total / self.scale if self.used else None


class Average(Sum):
    __slots__ = ()

    def result(self, as_of: int) -> float | None:
        if not self.used:
            return None
        # The rounded sum over the count, unless the sum alone might overflow or lose an integer's digits.
        return self.total / (self.scale * self.used) if self.large else self.total / self.scale / self.used


class StandardDeviation(Sum):
    __slots__ = ()

    def result(self, as_of: int) -> float | None:
        if not self.used:
            return None
        return _square_root(self.used * self.squares - self.total**2, (self.used * self.scale) ** 2)


class Minimum(Numeric):
    """Keeps a heap, from which a number that has gone is dropped only once it reaches the top."""

    __slots__ = ("_heap", "_times")
    sign = 1

    def __init__(self) -> None:
        super().__init__()
        self._heap: list[float] = []
        self._times: Counter[float] = Counter()

    def change_number(self, number: float, step: int) -> None:
        number *= self.sign
        if times := self._times.pop(number, 0) + step:
            self._times[number] = times
        if step == times == 1:
            heapq.heappush(self._heap, number)
            if len(self._heap) > 2 * len(self._times):
                self._heap = sorted(self._times)

    def extreme(self) -> Any:
        while self._heap[0] not in self._times:
            heapq.heappop(self._heap)
        return self._heap[0] * self.sign

    def result(self, as_of: int) -> float | None:
        return float(self.extreme()) if self.used else None


class Maximum(Minimum):
    __slots__ = ()
    sign = -1


class DaysSinceFirst(Minimum):
    """Takes effective times."""

    __slots__ = ()

    def result(self, as_of: int) -> int | None:
        # An event that overtook this one can be dated after it.
        return max(0, int(as_of - self.extreme()) // MICROSECONDS_A_DAY) if self.used else None


AGGREGATES: dict[str, type[Count]] = {
    Aggregation.COUNT: Count,
    Aggregation.COUNT_DISTINCT: DistinctCount,
    Aggregation.SUM: Sum,
    Aggregation.AVG: Average,
    Aggregation.MIN: Minimum,
    Aggregation.MAX: Maximum,
    Aggregation.STDDEV: StandardDeviation,
    Aggregation.DAYS_SINCE_FIRST_SEEN: DaysSinceFirst,
}


def _square_root(numerator: int, denominator: int) -> float:
    """Return the float that is nearest to the square root of a fraction."""
    shift = max(0, (denominator.bit_length() - numerator.bit_length()) // 2 + 60)
    square, rest = divmod(numerator << 2 * shift, denominator)
    root = math.isqrt(square)
    # The root has more bits than a float. Setting its last one keeps an inexact root from being taken for a tie.
    return (root | bool(rest or root * root != square)) / (1 << shift)
