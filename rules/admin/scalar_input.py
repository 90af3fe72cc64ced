"""Reads and writes JSON scalars as plain text beside a choice of kind, since "1", 1 and true are different values."""

import json
import math
from typing import Any

from django import forms
from django.db.models import TextChoices


class ValueKind(TextChoices):
    TEXT = "text"
    NUMBER = "number"
    BOOLEAN = "boolean", "True or false"
    NULL = "null", "Null or absent"


def kind_of(value: Any) -> ValueKind:
    if value is None:
        return ValueKind.NULL
    if isinstance(value, bool):
        return ValueKind.BOOLEAN
    return ValueKind.NUMBER if isinstance(value, int | float) else ValueKind.TEXT


def write_value(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def read_value(text: str, kind: str) -> Any:
    if kind == ValueKind.NULL:
        return None
    if kind == ValueKind.BOOLEAN:
        if text.lower() not in ("true", "false"):
            raise forms.ValidationError(f"Expected true or false, not '{text}'.")
        return text.lower() == "true"
    return _number(text) if kind == ValueKind.NUMBER else text


def _number(text: str) -> int | float:
    for read in (int, float):
        try:
            if math.isfinite(number := read(text)):
                return number
        except (ValueError, OverflowError):
            continue
    raise forms.ValidationError(f"Expected a number, not '{text}'.")
