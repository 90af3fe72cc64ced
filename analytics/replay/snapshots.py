"""What a backtest saw of each feature."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from core.times import write_time
from evaluation.features.aggregates import FeatureReading
from evaluation.features.history import window_start
from rules.policy import ServedFeature

_EXTREMES = {"as_of_start": min, "as_of_end": max, "window_start": min}


@dataclass
class Attempts:
    """The attempts to compute one stat. It has no feature if that is no longer active."""

    stat: str
    feature: ServedFeature | None
    times: list[datetime] = field(default_factory=list)  # each of these lists holds only its extremes
    matched: list[int] = field(default_factory=list)
    window_starts: list[datetime] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, reading: FeatureReading | str, as_of: datetime) -> None:
        if isinstance(reading, str) or self.feature is None:
            status, matched, start, warning = "failed", 0, as_of, str(reading)
        else:
            start = window_start(as_of, self.feature.window_seconds)
            status, matched, warning = "resolved", reading.matched, reading.warning or ""
        self.statuses[status] += 1
        if warning:
            self.warnings[warning] += 1
        for extremes, value in ((self.times, as_of), (self.matched, matched), (self.window_starts, start)):
            _widen(extremes, value)

    def snapshot(self) -> dict[str, Any]:
        return {
            "stat_path": self.stat,
            "feature_id": self.feature and self.feature.id,
            "feature_kind": "aggregate",
            "feature_version": self.feature and self.feature.version,
            "as_of_start": write_time(self.times[0]),
            "as_of_end": write_time(self.times[1]),
            "window_start": write_time(self.window_starts[0]),
            "matched_event_count_min": self.matched[0],
            "matched_event_count_max": self.matched[1],
            "resolution_status_counts": dict(self.statuses),
            "warning_count": self.warnings.total(),
        }


def snapshots_merge(snapshots: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """One for each stat, by path."""
    merged: dict[str, dict[str, Any]] = {}
    for snapshot in snapshots:
        if (whole := merged.setdefault(snapshot["stat_path"], snapshot)) is snapshot:
            continue
        for name, pick in _EXTREMES.items():
            whole[name] = pick(whole[name], snapshot[name], key=datetime.fromisoformat)
        for name, pick in (("matched_event_count_min", min), ("matched_event_count_max", max)):
            whole[name] = pick(whole[name], snapshot[name])
        statuses = Counter(whole["resolution_status_counts"]) + Counter(snapshot["resolution_status_counts"])
        whole["resolution_status_counts"] = dict(statuses)
        whole["warning_count"] += snapshot["warning_count"]
    return [merged[path] for path in sorted(merged)]


def _widen(extremes: list[Any], value: Any) -> None:
    extremes[:] = (min(extremes[0], value), max(extremes[1], value)) if extremes else (value, value)
