"""Says which entities a payload is linked to, by the organisation's graph fields.

A link is a mention whose entity key is a graph field. Its hash is the start of the entity's own SHA-256, so the index
can be searched by a value or by that hash alike.
"""

import hashlib
from typing import Any, NamedTuple

from rules.engine.paths import value_at
from rules.policy import GraphFields

# Of an array, only this many distinct values are linked.
MOST_VALUES = 1000


class LinkedEntity(NamedTuple):
    type: str
    text: str

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


def text_of(value: Any) -> str | None:
    """Return a scalar as an entity's text. Null, an array and an object have none."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float) else None


def texts_at(payload: dict[str, Any], path: str, most: int = MOST_VALUES) -> list[str]:
    """Return the distinct entities that one field names, in their order."""
    value = value_at(payload, path)
    if not isinstance(value, list):
        return [text] if (text := text_of(value)) else []
    texts: dict[str, None] = {}
    for text in filter(None, map(text_of, value)):
        texts[text] = None
        if len(texts) == most:
            break
    return list(texts)


def entities_in(payload: dict[str, Any], fields: GraphFields) -> list[tuple[str, LinkedEntity]]:
    """Return each path with each entity that it names."""
    return [(path, LinkedEntity(kind, text)) for _, path, kind in fields for text in texts_at(payload, path)]


def has_unlinked_values(payload: dict[str, Any], fields: GraphFields) -> bool:
    return any(len(texts_at(payload, path, MOST_VALUES + 1)) > MOST_VALUES for _, path, _ in fields)


def links_in(payload: dict[str, Any], fields: GraphFields) -> list[tuple[int, int]]:
    """Return the entity key's id and the value's hash for each link, as the index of mentions holds them."""
    return list({(key_id, link_hash(text)) for key_id, path, _ in fields for text in texts_at(payload, path)})


def link_hash(text: str) -> int:
    """Hash an entity's text. The ledger's index stores the result, so this must never change."""
    return digest_hash(hashlib.sha256(text.encode()).digest())


def digest_hash(digest: bytes) -> int:
    return int.from_bytes(digest[:8], signed=True)
