"""JSON and text that both databases can hold. Python reads a NUL, a lone surrogate or `1e999`; PostgreSQL does not."""

import json
import math
import re
from typing import Any

import msgspec

from core.errors import InvalidValue

MAX_DEPTH = 100
TOO_DEEP = f"JSON may be nested at most {MAX_DEPTH} levels deep."

_decode = msgspec.json.Decoder().decode
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


class UnstorableJson(InvalidValue):
    """The JSON was parsed, but has a value that cannot be stored.

    The error names the first such value. A caller can search `document` for the others.
    """

    def __init__(self, first: InvalidValue, document: Any) -> None:
        super().__init__(str(first), *first.path)
        self.document = document


def is_storable(text: str) -> bool:
    return "\x00" not in text if text.isascii() else _UNSTORABLE.search(text) is None


def read_json(document: bytes | str) -> Any:
    """Parse JSON, keeping integers exact. Raises InvalidValue with the path to what cannot be stored."""
    try:
        value = json.loads(document.decode("utf-8-sig") if isinstance(document, bytes) else document)
    except UnicodeDecodeError:
        raise InvalidValue("The JSON is not in UTF-8.") from None
    except json.JSONDecodeError as error:
        raise InvalidValue(f"Malformed JSON: {error}.") from None
    except RecursionError:
        raise InvalidValue(TOO_DEEP) from None
    except ValueError:
        raise InvalidValue("An integer may have at most 4,300 digits.") from None
    try:
        check_storable(value)
    except InvalidValue as error:
        raise UnstorableJson(error, value) from None
    return value


def read_stored_json(text: str) -> Any:
    """Parse JSON that was checked before it was stored, three times as fast as the standard library does."""
    try:
        return _decode(text)
    except msgspec.DecodeError:  # its longest integer has one digit fewer than Python's
        return json.loads(text)


def check_storable(value: Any, path: tuple[str | int, ...] = ()) -> None:
    if isinstance(value, str):
        if not is_storable(value):
            culprit = "a NUL character" if "\x00" in value else "a lone surrogate"
            raise InvalidValue(f"Text may not contain {culprit}.", *path)
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise InvalidValue("A number must be finite, and at most about 1.8e308 unless it is an integer.", *path)
    elif isinstance(value, dict | list):
        if len(path) >= MAX_DEPTH:
            raise InvalidValue(TOO_DEEP, *path[:1])
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(key, str) and not (key.isprintable() or is_storable(key)):
                check_storable(key, path)
            # Nearly every value is one of these, and every request pays for each call.
            if not (type(item) is int or (type(item) is str and item.isprintable())):
                check_storable(item, (*path, key))


write_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False).encode
canonical_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True).encode
