"""The functions of the language: Python's, with guards where they need limits, and the engine's own."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

from rules.engine.errors import LimitExceeded
from rules.engine.limits import MAX_INTEGER_BITS, MAX_PASSES
from rules.engine.runtime.addresses import AddressSet, parse_address
from rules.engine.runtime.budget import Budget, Lazy
from rules.engine.runtime.containers import build_dict, build_list, build_set
from rules.engine.runtime.distances import distance_metres
from rules.engine.runtime.lists import Entries, ListValues
from rules.engine.runtime.results import to_text
from rules.engine.runtime.sizes import COLLECTIONS, NUMBERS, bounded, check_bits, remeasured
from rules.engine.runtime.sorted_sets import SortedSet

# What an operation can cost at worst, in thirtieths of a second or so. `Emitter.costly` adds these up.
FREE, LINEAR, NESTED, SEARCH = 0, 1, 4, 12


class Guard(NamedTuple):
    """The implementation of a function or method, and its cost. If `budgeted`, its first argument is the budget."""

    call: Callable[..., Any]
    cost: int = LINEAR
    budgeted: bool = False


def _int(value: Any = 0, /, *base: Any, **named: Any) -> Any:
    if isinstance(value, str) and len(value) > MAX_INTEGER_BITS:
        # Every digit is at least one bit, and reading a long number takes quadratic time.
        check_bits(len(value.strip().replace("_", "").lstrip("+-0xXoObB")))
    return bounded(int(value, *base, **named))


def _round(number: Any, ndigits: Any = None) -> Any:
    if type(number) not in NUMBERS:
        raise TypeError(f"round() needs a number, not '{type(number).__name__}'")
    if isinstance(number, int) and isinstance(ndigits, int):
        # Python would compute 10 ** -ndigits, though from here on the answer is always zero.
        ndigits = max(ndigits, -number.bit_length() - 1)
    return bounded(round(number, ndigits))


def _str(object: Any = "") -> str:  # noqa: A002 (the keyword is Python's)
    return to_text(object)


def _range(*bounds: Any) -> range:
    numbers = range(*map(bounded, bounds))
    if numbers[MAX_PASSES:]:
        raise LimitExceeded(f"The rule makes a range of more than {MAX_PASSES:,} numbers.")
    return numbers


def _list(items: Any = (), /) -> list[Any]:
    return build_list(items)


def _tuple(items: Any = (), /) -> tuple[Any, ...]:
    return tuple(build_list(items))


def _set(budget: Budget, items: Any = (), /) -> SortedSet:
    return build_set(budget, items)


def _dict(budget: Budget, pairs: Any = (), /, **named: Any) -> Any:
    result = pairs if type(pairs) is dict else build_dict(budget, pairs)
    return bounded(result | named)


def _sorted(items: Any, /, *, reverse: Any = False) -> list[Any]:
    result = build_list(items)
    result.sort(reverse=bool(reverse))
    return result


def _sum(budget: Budget, items: Any, /, start: Any = 0) -> Any:
    if isinstance(start, str):
        raise TypeError("sum() cannot add strings: use ''.join(...)")
    # Python's own sum rounds floats differently from 3.12 on, and copies lists in quadratic time with no pause.
    if type(start) in NUMBERS:
        return bounded(reduce(operator.add, items, start))
    for item in items:
        budget.tick()
        start = bounded(start + item)
    return start


def _extreme(choose: Callable[..., Any], /, *values: Any, **named: Any) -> Any:
    if len(values) != 1:
        if not NUMBERS.issuperset(map(type, values)):
            remeasured(values)
        return choose(*values, **named)
    return choose(_remeasured_items(values[0]), **named)


def _remeasured_items(items: Any) -> Any:
    if type(items) is Lazy:
        return map(remeasured, items)
    if type(items) in COLLECTIONS and not COLLECTIONS.isdisjoint(map(type, items)):
        remeasured(items)
    return items


def _enumerate(budget: Budget, /, iterable: Any, start: Any = 0) -> Lazy:
    return Lazy(budget, map(remeasured, enumerate(iterable, bounded(start))))


def _zip(budget: Budget, /, *iterables: Any, strict: Any = False) -> Lazy:
    return Lazy(budget, map(remeasured, zip(*iterables, strict=strict)))


def _reversed(budget: Budget, items: Any, /) -> Lazy:
    return Lazy(budget, reversed(items))


def _distance_km(lat1: Any, lon1: Any, lat2: Any, lon2: Any) -> float:
    for degrees in (lat1, lon1, lat2, lon2):
        if type(degrees) not in NUMBERS:
            raise TypeError(f"distance_km() needs numbers, not '{type(degrees).__name__}'")
    return distance_metres(lat1, lon1, lat2, lon2) / 1000


def ip_in(address: Any, entries: AddressSet) -> bool:
    if type(address) is not str:
        raise TypeError(f"ip_in() needs an address as a string, not '{type(address).__name__}'")
    return parse_address(address) in entries


def addresses_of(budget: Budget, values: ListValues) -> AddressSet:
    """Return the list's address index. The rule that happens to need it first is not charged for building it."""
    return budget.untimed(values.addresses)


def entries_of(budget: Budget, values: ListValues) -> Entries:
    """Return the list's shared entries. The rule that happens to need them first is not charged for building them."""
    return values.shared_entries() if values.has_shared_entries else budget.untimed(values.shared_entries)


def feature_value(budget: Budget, stats: Mapping[str, object], name: str) -> object:
    """Return the feature's value. The rule that happens to need it first is not charged for computing it."""
    return stats[name] if name in stats else budget.untimed(lambda: stats[name])


FUNCTIONS = {
    "abs": Guard(abs, FREE),
    "all": Guard(all),
    "any": Guard(any),
    "bool": Guard(bool, FREE),
    "dict": Guard(_dict, budgeted=True),
    "distance_km": Guard(_distance_km, FREE),
    "enumerate": Guard(_enumerate, budgeted=True),
    "float": Guard(float),
    "int": Guard(_int),
    "isinstance": Guard(isinstance),
    "len": Guard(len, FREE),
    "list": Guard(_list, NESTED),
    "max": Guard(partial(_extreme, max), NESTED),
    "min": Guard(partial(_extreme, min), NESTED),
    "range": Guard(_range),
    "reversed": Guard(_reversed, budgeted=True),
    "round": Guard(_round),
    "set": Guard(_set, budgeted=True),
    "sorted": Guard(_sorted, SEARCH),
    "str": Guard(_str, NESTED),
    "sum": Guard(_sum, budgeted=True),
    "tuple": Guard(_tuple, NESTED),
    "zip": Guard(_zip, budgeted=True),
}
