"""Measures values, and raises LimitExceeded for one that is too large.

An item counts as one, a string as its length, and a nested collection as its contents too, as often as it occurs. So a
value within the limit can be compared, hashed or written out in bounded time.
"""

from itertools import chain
from typing import Any

from rules.engine.errors import LimitExceeded
from rules.engine.limits import MAX_INTEGER_BITS, MAX_NESTING, MAX_SIZE
from rules.engine.runtime.lists import Entries
from rules.engine.runtime.sorted_sets import SortedSet

SET_VIEWS: frozenset[type] = frozenset({type({}.keys()), type({}.items())})
SEQUENCES: frozenset[type] = frozenset({list, Entries, tuple})
COLLECTIONS: frozenset[type] = SEQUENCES | SET_VIEWS | {dict, set, SortedSet, type({}.values())}
NUMBERS: frozenset[type] = frozenset({int, float, bool})

_BULK_MEASURE_ABOVE = 32


def check_size(size: int) -> int:
    if size > MAX_SIZE:
        raise LimitExceeded(f"The rule builds a value of more than {MAX_SIZE:,} characters or items.")
    return size


def check_bits(bits: int) -> None:
    if bits > MAX_INTEGER_BITS:
        raise LimitExceeded(f"The rule computes an integer of more than {MAX_INTEGER_BITS:,} bits.")


def size_of(collection: Any) -> int:
    """Return the size of the collection's contents. Raises LimitExceeded as soon as the count passes the limit."""
    size = 0
    level = [collection]
    for _ in range(MAX_NESTING):
        below = []
        for holder in level:
            size = check_size(size + len(holder))
            if type(holder) is SortedSet:
                holder = holder.unsorted()
            if type(holder) is dict:
                holder = chain(holder, holder.values())
            elif len(holder) > _BULK_MEASURE_ABOVE:
                kinds = set(map(type, holder))
                if kinds == {str}:
                    size += sum(map(len, holder)) - sum(map(bool, holder))
                if kinds == {str} or kinds <= NUMBERS:
                    continue
            for item in holder:
                if type(item) is str:
                    size += (len(item) or 1) - 1
                elif type(item) in COLLECTIONS:
                    below.append(item)
        check_size(size)  # Here, so that the limit which is met first does not depend on the order of a level.
        if not below:
            return size
        level = below
    raise LimitExceeded(f"The rule builds a value that contains itself or is nested more than {MAX_NESTING} deep.")


def size_as_item(value: Any) -> int:
    """Return what the value adds to the size of a collection that holds it."""
    if type(value) is str:
        return len(value) or 1
    return 1 + size_of(value) if type(value) in COLLECTIONS else 1


def bounded(value: Any) -> Any:
    """Check that the value is within the limits, and return it."""
    if type(value) is int:
        check_bits(value.bit_length())
    elif type(value) is str:
        check_size(len(value))
    elif type(value) in COLLECTIONS:
        size_of(value)
    return value


def remeasured(value: Any) -> Any:
    """Check a collection's size again, and return it. A list inside it may have grown since it was built."""
    if type(value) in COLLECTIONS:
        size_of(value)
    return value
