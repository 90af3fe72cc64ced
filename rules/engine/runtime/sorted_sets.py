"""The sets of the rule language, which give their members in ascending order.

Python's own order follows hashes, and those of text, datetimes, None and NaN differ from one process to the next.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from enum import IntEnum, auto
from itertools import chain
from math import isnan
from types import MappingProxyType, NoneType
from typing import Any


class _Kind(IntEnum):
    """The kinds of member, in the order that a set gives them."""

    NONE = auto()
    NUMBER = auto()
    NAN = auto()
    TEXT = auto()
    DATE = auto()
    DATETIME = auto()
    DURATION = auto()
    TUPLE = auto()
    OTHER = auto()  # a range, a generator, a dict's values or a complex number


_KINDS: dict[type, _Kind] = {
    NoneType: _Kind.NONE,
    **dict.fromkeys((bool, int, float), _Kind.NUMBER),
    str: _Kind.TEXT,
    date: _Kind.DATE,
    datetime: _Kind.DATETIME,
    timedelta: _Kind.DURATION,
    tuple: _Kind.TUPLE,
}
_COMPARABLE = frozenset({_Kind.NUMBER, _Kind.TEXT, _Kind.DATE, _Kind.DATETIME, _Kind.DURATION})
_END_OF_TUPLE = 0  # Below every kind, so that (1,) comes before (1, None).


def _keeping_order(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Wrap one of set's operators, which would give a plain set or leave a remembered order out of date."""

    def method(self: "SortedSet", other: Any) -> Any:
        if type(other) is not SortedSet:
            return NotImplemented
        result = operation(self, other)
        key_numbers = self.key_numbers or other.key_numbers
        return self.changed(key_numbers) if result is self else sorted_set(result, key_numbers)

    return method


class SortedSet(set[Any]):
    """A set that is sorted when it is first read in order. Membership, length and equality are Python's own.

    Members that cannot be ranked by value, such as two NaNs, come in the order of `key_numbers`: that in which the
    run first used them as keys.
    """

    key_numbers: Mapping[object, int] = MappingProxyType({})
    _in_order: list[Any] | None = None

    __or__, __ior__ = _keeping_order(set.__or__), _keeping_order(set.__ior__)
    __and__, __iand__ = _keeping_order(set.__and__), _keeping_order(set.__iand__)
    __sub__, __isub__ = _keeping_order(set.__sub__), _keeping_order(set.__isub__)
    __xor__, __ixor__ = _keeping_order(set.__xor__), _keeping_order(set.__ixor__)

    def __iter__(self) -> Iterator[Any]:
        if self._in_order is None:
            self._in_order = _sort(self.unsorted(), self.key_numbers)
        return self._while_same_size(self._in_order)

    def __repr__(self) -> str:
        return "{" + ", ".join(map(repr, self)) + "}" if self else "set()"

    def isdisjoint(self, other: Iterable[Any], /) -> bool:
        # Given a subclass of set, Python's own would read the whole of it in order.
        return not self.intersection(other) if type(other) is SortedSet else super().isdisjoint(other)

    def changed(self, key_numbers: Mapping[object, int]) -> "SortedSet":
        """Forget the remembered order, and return the set. Call it whenever the members change."""
        self.key_numbers, self._in_order = key_numbers, None
        return self

    def unsorted(self) -> list[Any]:
        """Return the members in any order, for work whose result does not depend on it."""
        return list(super().__iter__())

    def _while_same_size(self, members: list[Any]) -> Iterator[Any]:
        for member in members:
            if len(self) != len(members):
                break
            yield member
        if len(self) != len(members):
            raise RuntimeError("Set changed size during iteration")


# Python's own messages name the type.
SortedSet.__name__ = "set"


def sorted_set(value: Any, key_numbers: Mapping[object, int]) -> Any:
    """Return a plain set as a SortedSet, and any other value as it is."""
    return SortedSet(value).changed(key_numbers) if type(value) is set else value


def _sort(members: list[Any], key_numbers: Mapping[object, int]) -> list[Any]:
    types = set(map(type, members))
    if types == {tuple}:
        types = set(map(type, chain.from_iterable(members)))
    if types <= {int, str}:  # The usual cases, which Python sorts several times faster unless it meets a mixture.
        with suppress(TypeError):
            return sorted(members)
    by_kind = defaultdict(list)
    for member in members:
        by_kind[_kind_of(member)].append(member)
    result = []
    for kind, alike in sorted(by_kind.items()):
        if kind in _COMPARABLE:
            result += sorted(alike)
        else:
            result += sorted(alike, key=lambda member: (*_sort_key(member), key_numbers.get(member, 0)))
    return result


def _kind_of(value: Any) -> _Kind:
    if type(value) is float and isnan(value):
        return _Kind.NAN
    return _KINDS.get(type(value), _Kind.OTHER)


def _sort_key(member: Any) -> list[Any]:
    """Return the member as a flat list of kinds and values. Nested keys would be compared again at every level."""
    key: list[Any] = []
    pending = [iter([member])]
    while pending:
        for item in pending[-1]:
            key.append(kind := _kind_of(item))
            if kind in _COMPARABLE:
                key.append(item)
            elif kind is _Kind.TUPLE:
                pending.append(iter(item))
                break
        else:
            pending.pop()
            key.append(_END_OF_TUPLE)
    return key
