"""Equality between JSON values: 1 equals 1.0, but 1, "1" and true all differ."""

import hashlib
import re
from typing import Any

from rules.engine.paths import value_at

NULL = "null"

_DECIMAL_TEXT = re.compile(r"s(0|-?[1-9][0-9]{0,4299})")  # JSON gives no longer integers


def equality_key(value: Any) -> str | None:
    """Return text that is the same for equal scalars and for no others. An array or object has none."""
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
    """Return the equality key of the entity that the payload names, if it names one."""
    found = equality_key(value_at(payload, entity_key))
    return None if found == NULL else found


def as_number(entity: str) -> str:
    """Return the key of the whole number that a text such as "12345" spells. Any other key comes back as it is."""
    return f"i{int(entity[1:]):x}" if _DECIMAL_TEXT.fullmatch(entity) else entity


def spellings(entity: str) -> list[str]:
    """Return every key for which `as_number` gives this one."""
    return [entity, f"s{int(entity[1:], 16)}"] if entity.startswith("i") else [entity]


def entity_hash(entity: str) -> int:
    """Hash an equality key. The ledger's index stores the result, so this must never change."""
    return int.from_bytes(hashlib.blake2b(entity.encode(), digest_size=8).digest(), signed=True)
