"""The account of one run of one rule: its time, its passes and the memory it holds."""

from collections.abc import Callable, Iterable, Iterator
from time import monotonic, thread_time
from typing import Any, TypeVar

from rules.engine.errors import LimitExceeded
from rules.engine.limits import MAX_KEYS_PER_HASH, MAX_PASSES, MAX_RETAINED, MAX_SECONDS
from rules.engine.lists import Entries
from rules.engine.sizes import check_size, size_of

T = TypeVar("T")

_GLANCE_SECONDS = 0.02
_LONG_STRING = 10_000
_OWN_HASH = 1 << 60  # Integers nearer to zero than this are their own hashes, so they cannot be made to collide.


class Meter:
    """Stops a run with LimitExceeded. Rules run off the main thread, so guards must ask: nothing can interrupt them."""

    __slots__ = ("_grown", "_keys", "_longest", "_next_glance", "_passes", "_retained", "_started")

    def __init__(self) -> None:
        self._next_glance = monotonic() + _GLANCE_SECONDS
        self._started: float | None = None
        self._passes = 0
        self._retained = 0
        self._longest: dict[int, int] = {}
        self._grown: dict[int, tuple[object, int]] = {}
        self._keys: dict[int, list[object]] = {}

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

    def timed(self, value: T, operation: int) -> T:
        """The value that a numbered operation of the rule produced, if there is still time and room."""
        if monotonic() > self._next_glance:
            self._glance()
        # Each operation's latest result may be kept in a variable, and long strings are too quick to make for the
        # clock to bound how many there are.
        if type(value) is str and len(value) > (longest := self._longest.get(operation, _LONG_STRING)):
            self._longest[operation] = len(value)
            self._retain(len(value) - longest)
        return value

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

    def key(self, value: T) -> T:
        """The value, fit to go in a set or dict: many keys of one hash would make a single look-up slow."""
        if type(value) is str or (type(value) is int and -_OWN_HASH < value < _OWN_HASH):
            return value
        try:
            alike = self._keys.setdefault(hash(value), [])
        except TypeError:  # The set or dict says so itself, if it comes to hash the value.
            return value
        if value not in alike:
            alike.append(value)
            if len(alike) > MAX_KEYS_PER_HASH:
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
            self._retain(size)
            if type(collection) is Entries:
                collection.members = None
        # Holding the collection keeps its id from being given to another.
        self._grown[id(collection)] = (collection, check_size(size + extra))
        self._retain(extra)

    def forget(self, collection: object) -> None:
        """Drop the recorded size of a collection that has changed in some other way."""
        if known := self._grown.pop(id(collection), None):
            self._retained -= known[1]
        if type(collection) is Entries:
            collection.members = None

    def _retain(self, size: int) -> None:
        self._retained += size
        if self._retained > MAX_RETAINED:
            raise LimitExceeded(f"The rule builds more than {MAX_RETAINED:,} characters or items in all.")


class Lazy:
    """What a rule holds in place of a generator, `enumerate`, `zip` or `reversed`.

    A long chain of the real things overflows the C stack when it is advanced or freed. With an instance of a Python
    class between the links, the interpreter guards both.
    """

    __slots__ = ("_items", "_meter")

    def __init__(self, meter: Meter, items: Iterator[Any]) -> None:
        self._meter = meter
        self._items = items

    def __iter__(self) -> "Lazy":
        return self

    def __next__(self) -> Any:
        self._meter.tick()
        return next(self._items)

    def __repr__(self) -> str:
        return "<generator>"


# Python's own messages name the type.
Lazy.__name__ = "generator"
