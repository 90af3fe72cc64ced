"""The methods of the language."""

from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any

from rules.engine.runtime import containers
from rules.engine.runtime.budget import Budget
from rules.engine.runtime.functions import LINEAR, NESTED, SEARCH, Guard
from rules.engine.runtime.sizes import COLLECTIONS, NUMBERS, SEQUENCES, bounded, check_size, remeasured
from rules.engine.runtime.sorted_sets import SortedSet, sorted_set

# These build nothing, and among a rule's values only the intended types have them, so they are called directly.
PLAIN_METHODS = frozenset(
    {"endswith", "startswith", "get", "items", "keys", "values"}
    | {"isalnum", "isalpha", "isascii", "isdecimal", "isdigit", "islower", "isnumeric", "isspace", "isupper"}
    | {"date", "isoformat", "isoweekday", "timestamp", "total_seconds", "weekday"}
)
CHANGING_METHODS = frozenset({"add", "append", "extend"})
VIEW_METHODS = frozenset({"items", "keys"})

# Python strips, and searches backwards, in time up to the product of the two lengths. Past this we take another way.
_QUICK_PRODUCT = 10_000_000


def _wrong_type(name: str, value: object) -> AttributeError:
    return AttributeError(name=name, obj=value)


def _on_text(name: str, call: Callable[..., Any] | None = None, cost: int = LINEAR) -> Guard:
    carry_out = call or getattr(str, name)

    def method(text: Any, /, *arguments: Any, **named: Any) -> Any:
        if type(text) is not str:
            raise _wrong_type(name, text)
        return bounded(carry_out(text, *arguments, **named))

    return Guard(method, cost)


def _on_collection(name: str, kind: type, call: Callable[..., Any]) -> Guard:
    def method(budget: Budget, target: Any, /, *arguments: Any) -> Any:
        if not isinstance(target, kind):
            raise _wrong_type(name, target)
        return call(budget, target, *arguments)

    return Guard(method, budgeted=True)


def _join(separator: str, parts: Any, /) -> str:
    parts = containers.build_list(parts)
    check_size(len(separator) * (len(parts) - 1))
    return separator.join(parts)


def _replace(text: str, old: Any, new: Any, count: Any = -1, /) -> str:
    if type(old) is str and type(new) is str and isinstance(count, int) and len(new) > len(old):
        found = text.count(old)
        check_size(len(text) + (found if count < 0 else min(found, count)) * (len(new) - len(old)))
    return text.replace(old, new, count)


def _is_slow(text: str, other: Any) -> bool:
    return type(other) is str and len(text) * len(other) > _QUICK_PRODUCT


def _strip(name: str, text: str, characters: Any = None, /) -> Any:
    if not _is_slow(text, characters):
        return getattr(text, name)(characters)
    unwanted = set(characters).__contains__
    start = 0 if name == "rstrip" else len(list(takewhile(unwanted, text)))
    trailing = 0 if name == "lstrip" else len(list(takewhile(unwanted, reversed(text))))
    return text[start : len(text) - trailing]


def _rfind(text: str, wanted: Any, start: Any = None, end: Any = None, /) -> int:
    if not _is_slow(text, wanted):
        return text.rfind(wanted, start, end)
    found = text[start:end][::-1].find(wanted[::-1])
    return -1 if found < 0 else slice(start, end).indices(len(text))[1] - found - len(wanted)


def _rpartition(text: str, separator: Any, /) -> tuple[str, ...]:
    if not _is_slow(text, separator):
        return text.rpartition(separator)
    return tuple(part[::-1] for part in reversed(text[::-1].partition(separator[::-1])))


def _rsplit(text: str, /, sep: Any = None, maxsplit: Any = -1) -> list[str]:
    if not _is_slow(text, sep):
        return text.rsplit(sep, maxsplit)
    return [part[::-1] for part in reversed(text[::-1].split(sep[::-1], maxsplit))]


def _searchable(name: str, holder: Any, item: Any) -> Any:
    if type(holder) is not str and type(holder) not in SEQUENCES:
        raise _wrong_type(name, holder)
    return remeasured(holder) if type(item) in COLLECTIONS else holder


def _count(holder: Any, item: Any, /, *bounds: Any) -> Any:
    return _searchable("count", holder, item).count(item, *bounds)


def _index(holder: Any, item: Any, /, *bounds: Any) -> Any:
    # Looked for first, because Python's message for an absent item writes the whole item out.
    if type(_searchable("index", holder, item)) is not str and item not in holder[slice(*(*bounds, None, None)[:2])]:
        raise ValueError("index() did not find the item")
    return holder.index(item, *bounds)


def _is_integer(number: Any, /) -> bool:
    if type(number) not in NUMBERS:
        raise _wrong_type("is_integer", number)
    return type(number) is not float or number.is_integer()  # Integers have the method only from Python 3.12.


def _set_method(name: str, budget: Budget, target: SortedSet, /, *others: Any) -> Any:
    if len(others) != 1 or type(others[0]) is not SortedSet:
        others = tuple(map(budget.keys, others))
    return bounded(sorted_set(getattr(target, name)(*others), budget.key_numbers))


_TEXT_TO_TEXT = ("capitalize", "casefold", "lower", "removeprefix", "removesuffix", "title", "upper")
_SET_METHODS = ("difference", "intersection", "isdisjoint", "issubset", "issuperset", "union")

GUARDED_METHODS = {
    **{name: _on_text(name) for name in _TEXT_TO_TEXT},
    **{name: _on_text(name, cost=SEARCH) for name in ("find", "partition", "split")},
    **{name: _on_text(name, partial(_strip, name), NESTED) for name in ("lstrip", "rstrip", "strip")},
    "splitlines": _on_text("splitlines", cost=NESTED),
    "join": _on_text("join", _join, NESTED),
    "replace": _on_text("replace", _replace, SEARCH),
    "rfind": _on_text("rfind", _rfind, SEARCH),
    "rpartition": _on_text("rpartition", _rpartition, SEARCH),
    "rsplit": _on_text("rsplit", _rsplit, SEARCH),
    "count": Guard(_count, SEARCH),
    "index": Guard(_index, SEARCH),
    "is_integer": Guard(_is_integer),
    "append": _on_collection("append", list, containers.append),
    "extend": _on_collection("extend", list, containers.extend),
    "add": _on_collection("add", SortedSet, containers.add),
    **{name: _on_collection(name, SortedSet, partial(_set_method, name)) for name in _SET_METHODS},
}
