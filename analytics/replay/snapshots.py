"""What a backtest saw of each feature."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from core.times import EPOCH, write_time
from evaluation.features.spans import MICROSECOND, FeatureReading, window_start
from rules.policy import ServedFeature

_EXTREMES = {"as_of_start": min, "as_of_end": max, "window_start": min}


@dataclass
class Attempts:
    """The attempts to compute one stat. It has no feature if that is no longer active."""

    stat: str
    feature: ServedFeature | None
    resolved_at: list[int] = field(default_factory=list)  # in microseconds
    failed_at: list[int] = field(default_factory=list)
    matched: set[int] = field(default_factory=set)
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, reading: FeatureReading | str, as_of: int) -> None:
        if isinstance(reading, str):
            self.failed_at.append(as_of)
            self.matched.add(0)
            self.warnings[reading] += 1
            return
        self.resolved_at.append(as_of)
        self.matched.add(reading.matched)
        if reading.warning:
            self.warnings[reading.warning] += 1

    def snapshot(self) -> dict[str, Any]:
        """Describe the attempts, of which there must be one at least. One that failed had an empty window."""
        times = self.resolved_at + self.failed_at
        first, last = (EPOCH + pick(times) * MICROSECOND for pick in (min, max))
        starts = [first]
        if self.feature and self.resolved_at:
            starts.append(window_start(EPOCH + min(self.resolved_at) * MICROSECOND, self.feature.window_seconds))
        statuses = {"resolved": len(self.resolved_at), "failed": len(self.failed_at)}
        return {
            "stat_path": self.stat,
            "feature_id": self.feature and self.feature.id,
            "feature_kind": "graph" if self.feature and self.feature.graph_config else "aggregate",
            "feature_version": self.feature and self.feature.version,
            "as_of_start": write_time(first),
            "as_of_end": write_time(last),
            "window_start": write_time(min(starts)),
            "matched_event_count_min": min(self.matched),
            "matched_event_count_max": max(self.matched),
            "resolution_status_counts": {status: count for status, count in statuses.items() if count},
            "warning_count": self.warnings.total(),
        }


def snapshots_merge(snapshots: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Merge the parts' snapshots into one for each stat, in order of path."""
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
