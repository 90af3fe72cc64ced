"""The decision log's query parameters."""

# ruff: noqa: N815 - the names are those on the wire

import re
from collections.abc import Callable
from typing import Any

from rest_framework.exceptions import ValidationError

from audit.decision_log.api.dates import read_date
from audit.decision_log.services.records import MAX_POSITION, RuleVersions
from core.api import Serializer, StrictSerializer, fields

MAX_PAGE_SIZE = 1000
MAX_TERMS = 200  # each is a term of the query, and SQLite's expressions have a limit
BEYOND_ANY = 10**16

_RULE = re.compile(r"([^\[\],]*)(?:\[([^\[\]]*)\] *)?(?:,|\Z)")


def whole_number(text: str, least: int = 0, most: int = BEYOND_ANY) -> int:
    """Parse a whole number from `least` to `most`, or raise ValueError.

    A number too large for any count, position or version is read as BEYOND_ANY.
    """
    if re.fullmatch(r"[0-9]+", text):
        number = min(int(text.lstrip("0")[:17] or 0), BEYOND_ANY)
        if least <= number <= most:
            return number
    raise ValueError(f"Expected a whole number of {least} or more.")


def items(text: str) -> list[str]:
    return [item for item in map(str.strip, text.split(",")) if item]


def _rules(text: str) -> list[RuleVersions]:
    found, position = [], 0
    while position < len(text):
        if (item := _RULE.match(text, position)) is None:
            raise ValueError("The brackets are not balanced.")
        versions = [] if item[2] is None else [whole_number(version.strip()) for version in item[2].split(",")]
        if item[1].strip() or versions:
            found.append(RuleVersions(item[1].strip(), frozenset(versions)))
        position = item.end()
    _require_few({rule.versions for rule in found})
    return found


def _require_few(terms: set[Any]) -> set[Any]:
    if len(terms) > MAX_TERMS:
        raise ValueError(f"Expected at most {MAX_TERMS}.")
    return terms


class Parameter(fields.Text):
    """Optional text that `read` turns into a value, or refuses with a ValueError."""

    def __init__(self, read: Callable[[str], Any], help_text: str, **options: Any) -> None:
        super().__init__(required=False, help_text=help_text, **options)
        self.read = read

    def to_internal_value(self, data: Any) -> Any:
        try:
            return self.read(super().to_internal_value(data))
        except ValueError as error:
            raise ValidationError(str(error)) from None


class ListParameter(Parameter):
    """A parameter that holds a comma-separated list. If it is repeated, all its values make one list."""


def _status_codes(text: str) -> list[int]:
    return [whole_number(item) for item in items(text)]


class LogFilters(Serializer):
    correlation_ids = ListParameter(items, "Any of these ids")
    rules = ListParameter(_rules, "Any of these: `id`, `id[1,2]` for those versions, or `[1,2]` for those of any rule")
    status_codes = ListParameter(_status_codes, "Any of these numbers")
    date_gte = Parameter(read_date, "At or after, in ISO 8601 or RFC 2822", source="since")
    date_lte = Parameter(read_date, "At or before, in ISO 8601 or RFC 2822", source="until")


class OlderNames(Serializer):
    corrIds = ListParameter(items, "As `correlation_ids`", source="more_correlation_ids")
    status_code = ListParameter(_status_codes, "As `status_codes`", source="more_status_codes")


class LogDeletion(LogFilters, StrictSerializer):
    pass


class OlderLogDeletion(LogDeletion, OlderNames):
    pass


class LogReading(LogFilters):
    solver_keys = ListParameter(items, "Any of these keys, by identifier or live secret", source="keys")
    tags = ListParameter(lambda text: _require_few(set(items(text))), "All of these tags")
    order = fields.Choice(["asc", "desc"], default="asc")
    page_size = Parameter(lambda text: min(whole_number(text, 1), MAX_PAGE_SIZE), "1,000 by default and at most")
    include_debug = Parameter(lambda text: text.lower() == "true", "`true` adds `debugLog`")
    fields = ListParameter(items, "Only these fields", source="names")  # type: ignore[assignment]


class LogQuery(LogReading):
    after = Parameter(lambda text: whole_number(text, most=MAX_POSITION), "The `cursor` of the page before, or 0")


class OlderLogQuery(LogReading, OlderNames):
    page = Parameter(lambda text: whole_number(text, 1), "From 1")
    limit = Parameter(lambda text: whole_number(text, 1), "The most records over all pages together")
