"""Reads and writes a feature's window in words, such as `90 seconds` or `7 days`."""

import re
from typing import Any

from django import forms

from rules.models.feature import LONGEST_WINDOW, SHORTEST_WINDOW, WINDOW_UNITS, window_label

UNIT_NAMES = {"s": "second", "m": "minute", "h": "hour", "d": "day"}
_WINDOW = re.compile(r"([0-9]{1,12}) *(s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?)?")


def window_in_words(seconds: int) -> str:
    label = window_label(seconds)
    count, unit = label[:-1], UNIT_NAMES[label[-1]]
    return f"{count} {unit}{'s' * (count != '1')}"


class WindowField(forms.Field):
    """A number and a unit, read as seconds. A number alone is in seconds."""

    widget = forms.TextInput({"list": "usual-windows", "autocomplete": "off"})

    def prepare_value(self, value: Any) -> Any:
        return window_in_words(value) if isinstance(value, int) else value

    def to_python(self, value: Any) -> int | None:
        if not value:
            return None
        if not (found := _WINDOW.fullmatch(value.strip().lower())):
            raise forms.ValidationError("Expected a whole number and a unit, such as 5 minutes, 12 hours or 30 days.")
        seconds = int(found[1]) * WINDOW_UNITS[(found[2] or "s")[0]]
        if not SHORTEST_WINDOW <= seconds <= LONGEST_WINDOW:
            raise forms.ValidationError(
                f"Expected from {window_in_words(SHORTEST_WINDOW)} to {window_in_words(LONGEST_WINDOW)}."
            )
        return seconds
