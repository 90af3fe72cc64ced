"""Says when each stored version counts towards a feature, and with what value.

Times are whole microseconds since 1970. A position is a decision's id, which gives the order in which the decisions
of one entity were stored, since they take turns.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from msgspec import Struct

from core.storable_json import write_json
from core.times import EPOCH
from evaluation.features.aggregates import AGGREGATES, NOT_A_NUMBER, Count
from evaluation.features.equality import NULL, as_number, equality_key
from rules.engine.paths import value_under
from rules.models import Feature
from rules.policy import ServedFeature

MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
NEVER = 2**62
# Under `received`, how much later than an event another may be dated and still count, having overtaken it on the way.
OVERTAKING_SECONDS = 300

# (after, before, start, end, value): it counts for a decision whose position lies strictly between the first two, and
# whose time is from the start until just before the end. A plain tuple, since a replay makes millions.
Span = tuple[int, int, int, int, Any]


class Version(Struct, gc=False):
    """One version of a transaction."""

    is_terminal: bool
    effective_at: int
    observed_at: int
    position: int
    payload: dict[str, Any]

    def claim(self) -> tuple[bool, int, int, int]:
        """Return what decides between versions: the greatest stands for the transaction."""
        return self.is_terminal, self.effective_at, self.observed_at, self.position


class FeatureReading(Struct, gc=False):
    value: float | None
    matched: int
    warning: str | None = None


def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def window_start(as_of: datetime, seconds: int) -> datetime:
    try:
        return as_of - timedelta(seconds=seconds)
    except OverflowError:
        return datetime.min.replace(tzinfo=UTC)


class Measure:
    """A feature's definition, made ready to apply to many versions."""

    def __init__(self, feature: ServedFeature) -> None:
        self.feature, self.new_aggregate = feature, AGGREGATES[feature.aggregation_type]
        self.is_received = feature.inclusion_policy == Feature.Inclusion.RECEIVED
        self.window = feature.window_seconds * SECOND
        self.margin = min(self.window, OVERTAKING_SECONDS * SECOND) if self.is_received else 0
        self._entity_path = feature.entity_key.split(".")
        self._filters = [(each["field"].split("."), _allowed(each)) for each in feature.filters]
        self._value_of = _value_reader(feature)
        # Equal for two features if they give the same spans.
        self.signature = (
            *(feature.aggregation_type, feature.source_field, feature.null_handling, self.window, self.is_received),
            (feature.filters and write_json(feature.filters)) or "",
        )

    def entity_of(self, payload: dict[str, Any]) -> str | None:
        """Return the key of the entity that the payload names, if it names one."""
        entity = equality_key(value_under(payload, self._entity_path))
        if entity is None or entity == NULL:
            return None
        return as_number(entity) if self.is_received else entity

    def why_no_entity(self, payload: dict[str, Any]) -> str:
        is_absent = value_under(payload, self._entity_path) is None
        fault = "is missing or null" if is_absent else "must not be an array or an object"
        return f"stat[{self.feature.stat}] needs the field '{self.feature.entity_key}', which {fault}."

    def period(self, first: int, last: int) -> tuple[int, int]:
        """Return the earliest and the latest effective time that can count at any time from `first` to `last`."""
        return first - self.window, last + self.margin

    def span(self, version: Version, after: int, before: int = NEVER, replaced_at: int = NEVER) -> Span | None:
        """Return a version's span, or None if it never counts. Each policy uses only its own bounds."""
        if self._filters and not self._admits(version.payload):
            return None
        effective_at = version.effective_at
        leaves_window = effective_at + self.window + 1
        if self.is_received:
            return after, before, effective_at - self.margin, leaves_window, self._value_of(version)
        start, end = _known_from(version), min(leaves_window, replaced_at)
        return (-1, NEVER, start, end, self._value_of(version)) if start < end else None

    def spans(self, versions: Sequence[Version]) -> Iterator[tuple[str, Span]]:
        """Yield the spans of one transaction, each with its entity, given all its versions in order of position."""
        if len(versions) == 1:
            candidates = [(versions[0], self.span(versions[0], versions[0].position))]
        else:
            candidates = list(self._by_arrival(versions) if self.is_received else self._by_claim(versions))
        for version, span in candidates:
            if span and (entity := self.entity_of(version.payload)):
                yield entity, span

    def reading(self, aggregate: Count, as_of: int) -> FeatureReading:
        feature, warning = self.feature, None
        if aggregate.unusable:
            warning = f"stat[{feature.stat}] left out values of '{feature.source_field}' that are not numbers."
        try:
            value = aggregate.result(as_of)
        except OverflowError:
            value, warning = None, f"stat[{feature.stat}] is too large for a float."
        return FeatureReading(feature.empty_value if value is None else value, aggregate.matched, warning)

    def _by_arrival(self, versions: Sequence[Version]) -> Iterator[tuple[Version, Span | None]]:
        """Between one version and the next, the best so far stands. So none counts for its own transaction."""
        standing = versions[0]
        for version, before in zip(versions, [*(each.position for each in versions[1:]), NEVER], strict=True):
            standing = max(standing, version, key=Version.claim)
            yield standing, self.span(standing, version.position, before)

    def _by_claim(self, versions: Sequence[Version]) -> Iterator[tuple[Version, Span | None]]:
        """Each version stands until one with a better claim is known, even if that names another entity."""
        replaced_at = NEVER
        for version in sorted(versions, key=Version.claim, reverse=True):
            yield version, self.span(version, -1, replaced_at=replaced_at)
            replaced_at = min(replaced_at, _known_from(version))

    def _admits(self, payload: dict[str, Any]) -> bool:
        return all(equality_key(value_under(payload, path)) in allowed for path, allowed in self._filters)


def _known_from(version: Version) -> int:
    return max(version.effective_at + 1, version.observed_at)


def _allowed(condition: dict[str, Any]) -> set[str | None]:
    wanted = [condition["value"]] if condition["operator"] == "eq" else condition["value"]
    return set(map(equality_key, wanted)) - {None} if isinstance(wanted, list) else set()


def _value_reader(feature: ServedFeature) -> Callable[[Version], Any]:
    """Return a function that gives a version's value, in the form that the feature's aggregate takes."""
    path, absent = (feature.source_field or "").split("."), 0 if feature.null_handling == Feature.Nulls.ZERO else None

    def distinct(version: Version) -> str | None:
        key = equality_key(value_under(version.payload, path))
        return None if key == NULL else key

    def number(version: Version) -> Any:
        value = value_under(version.payload, path)
        return absent if value is None else _usable_number(value)

    readers: dict[str, Callable[[Version], Any]] = {
        Feature.Aggregation.COUNT: lambda _: None,
        Feature.Aggregation.DAYS_SINCE_FIRST_SEEN: lambda version: version.effective_at,
        Feature.Aggregation.COUNT_DISTINCT: distinct,
    }
    return readers.get(feature.aggregation_type, number)


def _usable_number(value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return NOT_A_NUMBER
        return value if math.isfinite(value) else NOT_A_NUMBER
    return value if isinstance(value, int | float) and not isinstance(value, bool) else NOT_A_NUMBER
