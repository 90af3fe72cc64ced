"""Reading a nested field, where one that is absent is as good as null."""

from collections.abc import Iterable
from typing import Any


def value_under(holder: Any, keys: Iterable[str]) -> Any:
    for key in keys:
        if not isinstance(holder, dict):
            return None
        holder = holder.get(key)
    return holder


def value_at(holder: Any, path: str) -> Any:
    return value_under(holder, path.split("."))


def value_named(holder: Any, name: str) -> Any:
    """The member with that very name or, failing that, the one that its dots lead to."""
    return holder[name] if name in holder else value_at(holder, name)
