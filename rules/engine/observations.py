"""Lists the fields of a payload, with their types."""

from typing import Any

_TYPE_NAMES = {kind: kind.__name__ for kind in (str, int, float, bool, dict, list, type(None))}


def observe(payload: dict[str, Any]) -> set[tuple[str, str]]:
    """Return a (dotted path, type name) pair for every key at any depth of objects, and none from inside arrays."""
    seen = set()
    pending = [("", payload)]
    for prefix, holder in pending:
        for key, value in holder.items():
            kind = type(value)
            seen.add((prefix + key, _TYPE_NAMES.get(kind) or kind.__name__))
            if kind is dict:
                pending.append((f"{prefix}{key}.", value))
    return seen
