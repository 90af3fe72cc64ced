import math
import statistics
from collections.abc import Callable, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

from evaluation.features.equality import NULL, equality_key
from evaluation.features.history import Counting, Version
from rules.models import Feature
from rules.policy import ServedFeature

Aggregation = Feature.Aggregation


class FeatureReading(NamedTuple):
    value: float | int | None
    matched: int
    warning: str | None = None


def aggregate(feature: ServedFeature, versions: Sequence[Version], as_of: datetime) -> FeatureReading:
    """The feature's value over the entity's versions in its window, oldest first."""
    if feature.filters:
        versions = list(filter(counting_for(feature).admits, versions))
    matched = len(versions)
    if feature.aggregation_type == Aggregation.COUNT:
        return FeatureReading(matched, matched)
    if feature.aggregation_type == Aggregation.DAYS_SINCE_FIRST_SEEN:
        return FeatureReading((as_of - versions[0].effective_at).days if versions else None, matched)

    sources = [version.values[feature.source_field or ""] for version in versions]
    if feature.aggregation_type == Aggregation.COUNT_DISTINCT:
        return FeatureReading(len(set(map(equality_key, sources)) - {NULL, None}), matched)
    if feature.null_handling == Feature.Nulls.ZERO:
        sources = [0 if source is None else source for source in sources]
    present = [_number(source) for source in sources if source is not None]
    numbers = [number for number in present if number is not None]
    warning = None
    if len(numbers) < len(present):
        warning = f"stat[{feature.stat}] left out values of '{feature.source_field}' that are not numbers."
    try:
        return FeatureReading(float(NUMERIC[feature.aggregation_type](numbers)) if numbers else None, matched, warning)
    except OverflowError:
        return FeatureReading(None, matched, f"stat[{feature.stat}] is too large for a float.")


def counting_for(feature: ServedFeature) -> Counting:
    conditions = [(condition["field"], _allowed(condition)) for condition in feature.filters]

    def admits(version: Version) -> bool:
        return all(equality_key(version.values[field]) in allowed for field, allowed in conditions)

    return Counting(feature.window_seconds, admits)


def _allowed(condition: dict[str, Any]) -> set[str | None]:
    wanted = [condition["value"]] if condition["operator"] == "eq" else condition["value"]
    return set(map(equality_key, wanted)) - {None} if isinstance(wanted, list) else set()


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return None
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _total(numbers: list[float]) -> float | Fraction:
    """Independent of their order. Exact arithmetic takes over where floats would round an integer or overflow."""
    if max(map(abs, numbers)) < 2**53:
        return math.fsum(numbers)
    return sum(map(Fraction, numbers), Fraction())


NUMERIC: dict[str, Callable[[list[float]], float | Fraction]] = {
    Aggregation.SUM: _total,
    Aggregation.AVG: lambda numbers: _total(numbers) / len(numbers),
    Aggregation.MIN: min,
    Aggregation.MAX: max,
    Aggregation.STDDEV: statistics.pstdev,  # exact, so large values that lie close together keep their spread
}
