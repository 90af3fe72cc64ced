"""The contents of a user list, as rules see them."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, filterfalse, islice
from threading import Lock

from rules.engine.runtime.addresses import AddressSet
from rules.engine.runtime.packed_strings import PackedStrings

# A longer list is packed, which takes under a third of the memory but makes a look-up slower.
MOST_UNPACKED = 50_000


class Entries(list[str]):
    """A real list that answers `in` from an index, until a rule changes its own copy and drops that."""

    __slots__ = ("members",)

    def __init__(self, members: Collection[str]) -> None:
        super().__init__(members)
        self.members: Collection[str] | None = members

    def __contains__(self, value: object) -> bool:
        if self.members is None:
            return super().__contains__(value)
        return type(value) is str and value in self.members


# Python's own messages name the type, and to a rule this is a list.
Entries.__name__ = "list"


class ListValues:
    """The distinct strings of a user list, in order. It never changes, so threads may share it."""

    __slots__ = ("_addresses", "_entries", "_lock", "_members")

    def __init__(self, values: Iterable[str] = ()) -> None:
        self._members = _members_of(values)
        self._entries: Entries | None = None
        self._addresses: AddressSet | None = None
        self._lock = Lock()

    def __contains__(self, value: object) -> bool:
        return type(value) is str and value in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def changed(self, added: Iterable[str], removed: Iterable[str]) -> "ListValues":
        """Return a new list: this one without `removed`, and then with `added` at the end."""
        result = ListValues()
        if isinstance(self._members, PackedStrings):
            result._members = self._members.changed(added, removed)
        else:
            gone = set(removed)
            result._members = _members_of(chain(filterfalse(gone.__contains__, self._members), added))
        return result

    @property
    def has_shared_entries(self) -> bool:
        return self._entries is not None

    def shared_entries(self) -> Entries:
        """Return the values as a list that must not be changed, built when a rule first needs more than `in`."""
        if self._entries is None:
            self._entries = Entries(self._members)
        return self._entries

    def private_entries(self) -> Entries:
        """Return the values as a list that the caller may change."""
        return Entries(self._members)

    def addresses(self) -> AddressSet:
        """Return the values that are addresses, blocks or ranges, indexed on first use."""
        if self._addresses is None:
            with self._lock:  # Indexing a long list takes seconds, so only one thread does it.
                if self._addresses is None:
                    self._addresses = AddressSet.of_readable(self._members)
        return self._addresses


def _members_of(values: Iterable[str]) -> dict[str, None] | PackedStrings:
    remaining = iter(values)
    first = list(islice(remaining, MOST_UNPACKED + 1))
    return dict.fromkeys(first) if len(first) <= MOST_UNPACKED else PackedStrings().changed(chain(first, remaining), ())
