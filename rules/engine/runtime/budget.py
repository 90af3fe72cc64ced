"""Counts the time, the passes and the memory of one run of one rule."""

from collections.abc import Callable, Iterable, Iterator
from sys import getrefcount
from time import monotonic, thread_time
from typing import Any, TypeVar

from rules.engine.errors import LimitExceeded
from rules.engine.limits import MAX_HELD, MAX_KEYS_PER_HASH, MAX_NESTING, MAX_PASSES, MAX_SECONDS
from rules.engine.runtime.lists import Entries
from rules.engine.runtime.sizes import check_size, size_of

T = TypeVar("T")

_CHECK_EVERY_SECONDS = 0.02
_QUICK_TO_MAKE = frozenset({str, list, tuple, Entries})
_LONG = 256
_SIZE_OF_LISTED_STRING = 8
_CHECK_MEMORY_EVERY = 2_000_000
# Integers nearer to zero than this are their own hashes, so they cannot be made to collide.
_SELF_HASHING_BELOW = 1 << 60


def _held_size(value: Any) -> int:
    """Return what the value counts towards MAX_HELD. Each string in a list, as from `split`, is an object too."""
    return len(value) * (_SIZE_OF_LISTED_STRING if type(value) is list and value and type(value[0]) is str else 1)


class Budget:
    """Counts the work of one run, and raises LimitExceeded when it passes a limit.

    Rules run off the main thread, where nothing can interrupt them, so each guard must call the budget.
    """

    __slots__ = (
        "_grown",
        "_keys_per_hash",
        "_long",
        "_next_check",
        "_passes",
        "_started",
        "_unchecked_size",
        "key_numbers",
        "running_generators",
    )

    def __init__(self) -> None:
        self._next_check = monotonic() + _CHECK_EVERY_SECONDS
        self._started: float | None = None
        self._passes = 0
        self._long: dict[int, Any] = {}
        self._unchecked_size = 0
        self._grown: dict[int, tuple[object, int]] = {}
        self._keys_per_hash: dict[int, int] = {}
        self.key_numbers: dict[object, int] = {}  # Every key but text and small integers, numbered by first use.
        self.running_generators = 0

    def tick(self) -> None:
        if monotonic() > self._next_check:
            self._check_time()

    def _check_time(self) -> None:
        # A busy machine must not fail a sound rule, so the limit is on processor time. That clock is slow to read,
        # and a run that ends before its first check never does.
        now = thread_time()
        if self._started is None:
            self._started = now
        elif now - self._started > MAX_SECONDS:
            raise LimitExceeded("The rule ran for more than a second.")
        self._next_check = monotonic() + _CHECK_EVERY_SECONDS

    def untimed(self, work: Callable[[], T]) -> T:
        """Do work that is not the rule's own, such as indexing a list, without counting its time. Return its result."""
        if self._started is None:
            return work()
        before = thread_time()
        result = work()
        self._started += thread_time() - before
        return result

    def timed(self, value: Any) -> Any:
        """Check the time and the memory after an operation, and return the value that it produced."""
        if monotonic() > self._next_check:
            self._check_time()
        # Long strings and lists are so quick to make that a second's worth would fill the memory.
        if type(value) in _QUICK_TO_MAKE and len(value) > _LONG:
            self._long[id(value)] = value
            self._unchecked_size += _held_size(value)
            if self._unchecked_size > _CHECK_MEMORY_EVERY:
                self._check_memory()
        return value

    def _check_memory(self) -> None:
        """Drop the long values that the rule no longer holds, and check the total size of the rest."""
        self._unchecked_size = 0
        long = self._long
        for key in reversed(list(long)):  # Newest first, since a list is newer than the strings in it.
            if getrefcount(long[key]) <= 2:  # This table's reference, and the argument's.
                del long[key]
        if sum(map(_held_size, long.values())) > MAX_HELD:
            raise LimitExceeded(f"The rule holds more than {MAX_HELD:,} characters or items at once.")

    def passes(self, iterable: Iterable[T]) -> Iterator[T]:
        """Return an iterator over the items of a loop or comprehension, which counts each as a pass."""
        return self._counted(iter(iterable))

    def _counted(self, items: Iterator[T]) -> Iterator[T]:
        for item in items:
            self._passes += 1
            if self._passes > MAX_PASSES:
                raise LimitExceeded(f"The rule makes more than {MAX_PASSES:,} passes through loops and comprehensions.")
            if monotonic() > self._next_check:
                self._check_time()
            yield item

    def key(self, value: Any) -> Any:
        """Record a key of a set or dict, and return it. Too many of one hash are refused, as they slow look-ups."""
        if type(value) is str or (type(value) is int and -_SELF_HASHING_BELOW < value < _SELF_HASHING_BELOW):
            return value
        try:
            hashed = hash(value)
        except TypeError:  # The set or dict says so itself, if it comes to hash the value.
            return value
        if value not in self.key_numbers:
            self.key_numbers[value] = len(self.key_numbers)
            alike = self._keys_per_hash[hashed] = self._keys_per_hash.get(hashed, 0) + 1
            if alike > MAX_KEYS_PER_HASH:
                raise LimitExceeded(f"The rule uses more than {MAX_KEYS_PER_HASH} keys that have the same hash.")
        return value

    def keys(self, iterable: Iterable[T]) -> Iterator[T]:
        """Yield the items, checking the time and recording each as a key."""
        for item in iterable:
            self.tick()
            yield self.key(item)

    def grow(self, collection: Any, extra: int) -> None:
        """Check that the collection may grow by `extra`, and record it.

        After the first call this takes constant time.
        """
        if known := self._grown.get(id(collection)):
            size = known[1]
        else:
            size = size_of(collection)
            if type(collection) is Entries:
                collection.members = None
        # Holding the collection keeps its id from being given to another.
        self._grown[id(collection)] = (collection, check_size(size + extra))

    def forget(self, collection: object) -> None:
        """Drop the recorded size of a collection that has changed in some other way."""
        self._grown.pop(id(collection), None)
        if type(collection) is Entries:
            collection.members = None


class Lazy:
    """An iterator that keeps to the budget. Every generator, `enumerate`, `zip` and `reversed` is wrapped in one.

    A long chain of the real things overflows the C stack when it is advanced or freed. With an instance of a Python
    class between the links, the interpreter guards both.
    """

    __slots__ = ("_budget", "_items")

    def __init__(self, budget: Budget, items: Iterator[Any]) -> None:
        self._budget = budget
        self._items = items

    def __iter__(self) -> "Lazy":
        return self

    def __next__(self) -> Any:
        budget = self._budget
        budget.tick()
        # Python's own limit would come sooner or later according to how deep the caller's stack is.
        if budget.running_generators >= MAX_NESTING:
            raise LimitExceeded(f"The rule's generators are nested more than {MAX_NESTING} deep.")
        budget.running_generators += 1
        try:
            return next(self._items)
        finally:
            budget.running_generators -= 1

    def __repr__(self) -> str:
        return "<generator>"


# Python's own messages name the type.
Lazy.__name__ = "generator"
