"""Counts over time, as analytics/chart.html shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, ClassVar

from django.http import HttpRequest
from django.utils import timezone
from django.utils.dateformat import format as format_date

from analytics.services.charts import Breakdown, Series
from analytics.services.periods import Aggregation, period_of
from core.console.pages import Fragment
from rules.admin.markup import outcome_badge
from rules.models import Outcome


@dataclass(frozen=True)
class ChartLine:
    name: str
    legend: str
    counts: list[int]

    @property
    def total(self) -> int:
        return sum(self.counts)


@dataclass(frozen=True)
class ChartData:
    """A chart's labels and lines, with a count for every time bucket, even an empty one."""

    ticks: list[str]
    spans: list[str]
    lines: list[ChartLine]

    @property
    def total(self) -> int:
        return sum(line.total for line in self.lines)

    @property
    def rows(self) -> list[tuple[str, list[int]]]:
        return [(span, [line.counts[n] for line in self.lines]) for n, span in enumerate(self.spans)]

    @property
    def data(self) -> dict[str, Any]:
        lines = [{"name": line.name, "counts": line.counts} for line in self.lines]
        return {"ticks": self.ticks, "spans": self.spans, "lines": lines}


def breakdown_chart(aggregation: str, found: Breakdown, legends: Iterable[tuple[str, str]]) -> ChartData:
    """Return a chart with one line for each name and legend in `legends`.

    A line's colour depends on its position, so include the names that have no counts too.
    """
    period = period_of(aggregation)
    buckets = period.buckets(timezone.now())
    starts = [bucket.until - period.step for bucket in buckets]
    if period.step >= timedelta(days=1):
        ticks, spans = ([format_date(start, pattern) for start in starts] for pattern in ("j M", "D j M"))
    else:
        ticks = [f"{start:%H:%M}" for start in starts]
        spans = [f"{format_date(start, 'j M, H:i')} to {start + period.step:%H:%M}" for start in starts]

    def counts(name: str) -> list[int]:
        known = dict(zip(found.buckets, found.series.get(name, ()), strict=False))
        return [known.get(bucket.name, 0) for bucket in buckets]

    return ChartData(ticks, spans, [ChartLine(name, legend, counts(name)) for name, legend in legends])


def series_chart(aggregation: str, found: Series, name: str) -> ChartData:
    return breakdown_chart(aggregation, Breakdown(found.buckets, {name: found.counts}), [(name, name)])


def outcome_chart(request: HttpRequest, org_id: int, aggregation: str, found: Breakdown) -> ChartData:
    """Return a chart with one line for each outcome, in the colour of its badge.

    The most severe outcome comes first, and deleted outcomes come last.
    """
    names = dict.fromkeys([*Outcome.objects.for_org(org_id).values_list("name", flat=True), *found.series])
    return breakdown_chart(aggregation, found, [(name, outcome_badge(request, name)) for name in names])


class TimeRangeFragment(Fragment):
    """A fragment whose user chooses one of five time ranges. analytics/ranges.html shows the choice."""

    default_range: ClassVar = Aggregation.MONTH

    @property
    def range(self) -> Aggregation:
        asked = self.request.GET.get("range", "")
        return Aggregation(asked) if asked in Aggregation.values else self.default_range

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"range": self.range, "ranges": list(Aggregation), **context}
