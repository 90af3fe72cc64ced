"""The value types of an identity rule's conditions, with their operators and the value that each operator takes."""

import operator
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

from rules.engine.identity import facts
from rules.engine.paths import value_named
from rules.engine.runtime.addresses import AddressSet, Form, parse_entry

Test = Callable[[Any, Any], bool]  # of a usable fact and a prepared value


@dataclass(frozen=True, slots=True)
class Shape:
    """A kind of value that an operator takes.

    `prepare` returns the form that tests use, or None for an invalid value. It may raise ValueError to say why.
    """

    name: str
    description: str
    example: Any
    prepare: Callable[[Any], Any]

    @property
    def is_list(self) -> bool:
        return isinstance(self.example, list)


@dataclass(frozen=True, slots=True)
class Operator:
    """One way to compare a fact with a condition's value."""

    name: str
    label: str
    shape: Shape
    test: Test


@dataclass(frozen=True, slots=True)
class ValueType:
    """A type of fact, and the operators that it has."""

    name: str
    label: str
    usable: Callable[[Any], Any]  # the fact in the form that tests use, or None
    operators: Mapping[str, Operator]  # by name, in lower case
    find: Callable[[facts.Facts, str], Any] = value_named
    fact_names: tuple[str, ...] = ()  # the only ones allowed, if there are any


def _texts(value: Any) -> frozenset[str] | None:
    return frozenset(value) if isinstance(value, list) and facts.as_texts(value) is not None else None


class _Affixes(NamedTuple):
    """Prefixes or suffixes, with their lengths. An item needs one look-up for each length, not for each text."""

    texts: frozenset[str]
    lengths: list[int]  # in order

    def lengths_within(self, item: str) -> list[int]:
        return self.lengths[: bisect_right(self.lengths, len(item))]


def _affixes(value: Any) -> _Affixes | None:
    return None if (texts := _texts(value)) is None else _Affixes(texts, sorted(set(map(len, texts))))


def _entries(value: Any) -> AddressSet | None:
    return None if _texts(value) is None else AddressSet(map(parse_entry, value))


def _block(value: Any) -> AddressSet | None:
    return AddressSet([entry]) if isinstance(value, str) and (entry := parse_entry(value)).form is Form.BLOCK else None


def _metres(value: Any) -> float | None:
    number: Decimal | None = facts.as_number(value)
    return None if number is None or number < 0 else float(number)


TEXT = Shape("text", "a string", "admin", facts.as_text)
TEXTS = Shape("texts", "a list of strings", ["staff", "admins"], _texts)
AFFIXES = replace(TEXTS, prepare=_affixes)
NUMBER = Shape("number", "a number", 50, facts.as_number)
METRES = Shape("metres", "a number of metres, not negative", 5000, _metres)
BLOCK = Shape("block", "a block such as 192.0.2.0/24", "192.0.2.0/24", _block)
ENTRY = Shape("entry", "an address, a block or a range", "192.0.2.1-192.0.2.9", lambda value: _entries([value]))
ENTRIES = Shape("entries", "a list of addresses, blocks and ranges", ["192.0.2.7", "2001:db8::/32"], _entries)


def _items(fact: str | list[str]) -> list[str]:
    return [fact] if isinstance(fact, str) else fact


def _lies_in(address: Any, entries: AddressSet) -> bool:
    return address in entries


def _overlaps(fact: Any, values: frozenset[str]) -> bool:
    return not values.isdisjoint(_items(fact))


def _all_among(fact: Any, values: frozenset[str]) -> bool:
    return fact != [] and values.issuperset(_items(fact))


def _some_start(fact: Any, starts: _Affixes) -> bool:
    return not starts.texts.isdisjoint(item[:n] for item in _items(fact) for n in starts.lengths_within(item))


def _some_end(fact: Any, ends: _Affixes) -> bool:
    return not ends.texts.isdisjoint(item[len(item) - n :] for item in _items(fact) for n in ends.lengths_within(item))


def _some_part(fact: Any, values: frozenset[str]) -> bool:
    """Return whether any item contains any of the values.

    The items are joined, so a value needs one search. Only a value that is found is checked item by item.
    """
    items = _items(fact)
    joined = "\0".join(items)
    return any(value in item for value in values if value in joined for item in items)


def _one(name: str, label: str, shape: Shape, test: Test) -> dict[str, Operator]:
    return {name: Operator(name, label, shape, test)}


def _pair(names: str, labels: str, shape: Shape, test: Test) -> dict[str, Operator]:
    """Return an operator and its opposite, by name."""
    (name, opposite), (label, opposite_label) = names.split("/"), labels.split("/")
    return _one(name, label, shape, test) | _one(opposite, opposite_label, shape, lambda *both: not test(*both))


_STRING = {
    **_pair("eq/neq", "is/is not", TEXT, operator.eq),
    **_pair("startswith/notstartswith", "starts with/does not start with", TEXT, str.startswith),
    **_pair("endswith/notendswith", "ends with/does not end with", TEXT, str.endswith),
    **_pair("contains/notcontains", "contains/does not contain", TEXT, operator.contains),
}
_NUMBER = {
    **_pair("eq/neq", "is/is not", NUMBER, operator.eq),
    **_one("gt", "is above", NUMBER, operator.gt),
    **_one("lt", "is below", NUMBER, operator.lt),
}
_IP = {
    **_pair("eq/neq", "lies in/does not lie in", ENTRY, _lies_in),
    **_pair("in/nin", "lies in one of/lies in none of", ENTRIES, _lies_in),
}
_CIDR = _pair("eq/neq", "lies in/does not lie in", BLOCK, _lies_in)
_ARRAY = {
    **_one("in", "has only items among", TEXTS, _all_among),
    **_one("nin", "has no item among", TEXTS, lambda fact, values: not _overlaps(fact, values)),
    **_pair("overlap/nooverlap", "overlaps/does not overlap", TEXTS, _overlaps),
    **_pair(
        "startswith/notstartswith",
        "has an item that starts with one of/has no item that starts with one of",
        AFFIXES,
        _some_start,
    ),
    **_pair(
        "endswith/notendswith",
        "has an item that ends with one of/has no item that ends with one of",
        AFFIXES,
        _some_end,
    ),
    **_pair(
        "contains/notcontains",
        "has an item that contains one of/has no item that contains one of",
        TEXTS,
        _some_part,
    ),
    **_one("isempty", "is empty", Shape("unused", "a list of strings, such as []", [], _texts), lambda f, _: not f),
}
_DISTANCE = {**_one("gt", "is more than", METRES, operator.gt), **_one("lt", "is less than", METRES, operator.lt)}

VALUE_TYPES = {
    value_type.name: value_type
    for value_type in (
        ValueType("STRING", "Text", facts.as_text, _STRING),
        ValueType("NUMBER", "Number", facts.as_number, _NUMBER),
        ValueType("IP", "IP address", facts.as_address, _IP),
        ValueType("CIDR", "Address block", facts.as_address, _CIDR),
        ValueType("ARRAY", "List of texts", facts.as_texts, _ARRAY),
        ValueType(
            "GEODISTANCE", "Distance", lambda metres: metres, _DISTANCE, facts.distance_named, (*facts.DISTANCES,)
        ),
    )
}
