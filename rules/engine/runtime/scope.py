"""Holds the inputs of a rule, and reads and copies them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from rules.engine.errors import MissingField, RuleError, excerpt
from rules.engine.runtime.lists import ListValues


@dataclass(slots=True)
class Scope:
    """The inputs of one evaluation. Its rules share them, and none can change them.

    `stats` may be a dict that computes a feature in `__missing__`, since a rule asks only for those that it reaches.
    A RuleError raised there fails the rule at that line. Any other error but KeyError reaches the caller unchanged.
    """

    event: dict[str, Any]
    lists: Mapping[str, ListValues]
    stats: Mapping[str, object]


def private_copy(value: Any) -> Any:
    """Return the value with every list and dict in it copied, at any depth."""
    top = [value]
    pending: list[Any] = [top]
    while pending:
        holder = pending.pop()
        for key, item in holder.items() if type(holder) is dict else enumerate(holder):
            if isinstance(item, dict | list):
                holder[key] = copy = item.copy()
                pending.append(copy)
    return top[0]


def private_event(event: dict[str, Any], keys: Iterable[str] | None) -> Any:
    """Return a copy of the event that a rule may change. It has only `keys`, unless that is None."""
    return private_copy(event if keys is None else {key: event[key] for key in keys if key in event})


def subscript(event: dict[str, Any], holder: Any, key: Any) -> Any:
    """Return `holder[key]`. An absent key raises MissingField if the holder is part of the event."""
    try:
        return holder[key]
    except KeyError:
        if isinstance(key, slice):  # From Python 3.12 a slice can be a key.
            raise TypeError("unhashable type: 'slice'") from None
        name = str(key) if isinstance(key, str | int | float | None) else "..."
        prefix = _path_to(holder, event)
        if prefix is None:
            raise RuleError(
                f"The dict has no key '{excerpt(name)}'. Use .get() for a key that may be absent."
            ) from None
        raise MissingField(f"{prefix}.{excerpt(name)}".removeprefix(".")) from None


def _path_to(wanted: object, event: dict[str, Any]) -> str | None:
    """Return the path of this exact object in the event, such as `.items[0].price`, or None."""
    pending: list[tuple[str, Any]] = [("", event)]
    seen = set()  # A rule can make its own copy of the event contain itself.
    while pending:
        path, holder = pending.pop()
        if holder is wanted:
            return path
        if id(holder) not in seen:
            seen.add(id(holder))
            step, items = (".{}", holder.items()) if isinstance(holder, dict) else ("[{}]", enumerate(holder))
            pending += [
                (excerpt(path + step.format(key)), item)
                for key, item in items
                if isinstance(item, dict | list) and isinstance(key, str | int)
            ]
    return None
