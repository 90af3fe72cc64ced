"""Reads a nested field, and gives None for one that is absent."""

from collections.abc import Iterable
from typing import Any


def value_under(holder: Any, keys: Iterable[str]) -> Any:
    """Return the value that the keys lead to, or None."""
    for key in keys:
        if not isinstance(holder, dict):
            return None
        holder = holder.get(key)
    return holder


def value_at(holder: Any, path: str) -> Any:
    """Return the value at a dotted path, or None."""
    return value_under(holder, path.split("."))


def value_named(holder: Any, name: str) -> Any:
    """Return the member with exactly this name or, if there is none, the value at this dotted path."""
    return holder[name] if name in holder else value_at(holder, name)
