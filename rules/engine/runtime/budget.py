"""The account of one run of one rule: its time, its passes and the memory it holds."""

from collections.abc import Callable, Iterable, Iterator
from sys import getrefcount
from time import monotonic, thread_time
from typing import Any, TypeVar

from rules.engine.errors import LimitExceeded
from rules.engine.limits import MAX_HELD, MAX_KEYS_PER_HASH, MAX_NESTING, MAX_PASSES, MAX_SECONDS
from rules.engine.runtime.lists import Entries
from rules.engine.runtime.sizes import check_size, size_of

T = TypeVar("T")

_GLANCE_SECONDS = 0.02
_QUICK_TO_MAKE = frozenset({str, list, tuple, Entries})
_LONG = 256
_STRING_WEIGHT = 8
_SWEEP_EVERY = 2_000_000
_OWN_HASH = 1 << 60  # Integers nearer to zero than this are their own hashes, so they cannot be made to collide.


def _weight(value: Any) -> int:
    """A list of strings, as `split` makes, costs an object for each item as well as a pointer."""
    return len(value) * (_STRING_WEIGHT if type(value) is list and value and type(value[0]) is str else 1)


class Budget:
    """Stops a run with LimitExceeded. Rules run off the main thread, so guards must ask: nothing can interrupt them."""

    __slots__ = (
        "_grown",
        "_keys_per_hash",
        "_long",
        "_next_glance",
        "_passes",
        "_started",
        "_unswept",
        "key_numbers",
        "running_generators",
    )

    def __init__(self) -> None:
        self._next_glance = monotonic() + _GLANCE_SECONDS
        self._started: float | None = None
        self._passes = 0
        self._long: dict[int, Any] = {}
        self._unswept = 0
        self._grown: dict[int, tuple[object, int]] = {}
        self._keys_per_hash: dict[int, int] = {}
        self.key_numbers: dict[object, int] = {}  # Every key but text and small integers, numbered by first use.
        self.running_generators = 0

    def tick(self) -> None:
        if monotonic() > self._next_glance:
            self._glance()

    def _glance(self) -> None:
        # A busy machine must not fail a sound rule, so the limit is on processor time. That clock is dear to read,
        # and a run that ends before its first glance never does.
        now = thread_time()
        if self._started is None:
            self._started = now
        elif now - self._started > MAX_SECONDS:
            raise LimitExceeded("The rule ran for more than a second.")
        self._next_glance = monotonic() + _GLANCE_SECONDS

    def untimed(self, work: Callable[[], T]) -> T:
        """The result of work that is not the rule's own, such as indexing a list."""
        if self._started is None:
            return work()
        before = thread_time()
        result = work()
        self._started += thread_time() - before
        return result

    def timed(self, value: Any) -> Any:
        """The value that an operation produced, if there is still time and room."""
        if monotonic() > self._next_glance:
            self._glance()
        # Long strings and lists are so quick to make that a second's worth would fill the memory.
        if type(value) in _QUICK_TO_MAKE and len(value) > _LONG:
            self._long[id(value)] = value
            self._unswept += _weight(value)
            if self._unswept > _SWEEP_EVERY:
                self._sweep()
        return value

    def _sweep(self) -> None:
        """Let go of the long values that the rule no longer holds, and add up the rest."""
        self._unswept = 0
        long = self._long
        for key in reversed(list(long)):  # Newest first, since a list is newer than the strings in it.
            if getrefcount(long[key]) <= 2:  # This table's reference, and the argument's.
                del long[key]
        if sum(map(_weight, long.values())) > MAX_HELD:
            raise LimitExceeded(f"The rule holds more than {MAX_HELD:,} characters or items at once.")

    def passes(self, iterable: Iterable[T]) -> Iterator[T]:
        """The items of a loop or comprehension, each counted as a pass."""
        return self._counted(iter(iterable))

    def _counted(self, items: Iterator[T]) -> Iterator[T]:
        for item in items:
            self._passes += 1
            if self._passes > MAX_PASSES:
                raise LimitExceeded(f"The rule makes more than {MAX_PASSES:,} passes through loops and comprehensions.")
            if monotonic() > self._next_glance:
                self._glance()
            yield item

    def key(self, value: Any) -> Any:
        """The value, fit to go in a set or dict: many keys of one hash would make a single look-up slow."""
        if type(value) is str or (type(value) is int and -_OWN_HASH < value < _OWN_HASH):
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
        """The items, each fit to go in a set, for as long as there is time."""
        for item in iterable:
            self.tick()
            yield self.key(item)

    def grow(self, collection: Any, extra: int) -> None:
        """Account for `extra` being added to the collection, in constant time after the first call."""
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
    """What a rule holds in place of a generator, `enumerate`, `zip` or `reversed`.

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
