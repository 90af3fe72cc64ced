"""Equality between JSON values: 1 equals 1.0, but 1, "1" and true all differ."""

import hashlib
from typing import Any

from rules.engine.paths import value_at

NULL = "null"


def equality_key(value: Any) -> str | None:
    """Text that is the same for equal scalars and for no others. An array or object has none."""
    if isinstance(value, str):
        return f"s{value}"
    if value is None:
        return NULL
    if isinstance(value, bool):
        return f"b{value}"
    if isinstance(value, float) and not value.is_integer():
        return f"f{value!r}"
    return f"i{int(value):x}" if isinstance(value, int | float) else None


def entity_of(payload: dict[str, Any], entity_key: str) -> str | None:
    """The identity of the entity that the payload names, if it names one."""
    found = equality_key(value_at(payload, entity_key))
    return None if found == NULL else found


def entity_hash(entity: str) -> int:
    """Stored in the ledger's index, so it must never change."""
    return int.from_bytes(hashlib.blake2b(entity.encode(), digest_size=8).digest(), signed=True)
