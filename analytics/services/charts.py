"""Counts decisions, hits and labels by decision time. Every count can be read from an index alone."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Count, F, QuerySet, Value
from django.db.models.expressions import Combinable
from django.utils import timezone

from analytics.services.periods import period_of
from evaluation.models import Decision, Hit, Label, Marking
from rules.models import Rule, Status


@dataclass(frozen=True)
class Series:
    """One count for each bucket that has any, oldest first."""

    buckets: list[str]
    counts: list[int]


@dataclass(frozen=True)
class Breakdown:
    """Several series over the same buckets, in order of name."""

    buckets: list[str]
    series: dict[str, list[int]]


class RuleActivity(NamedTuple):
    id: int
    name: str
    description: str
    hits: int


class Ranking(NamedTuple):
    most: list[RuleActivity]
    least: list[RuleActivity]


def decision_volume(org_id: int, aggregation: str) -> Series:
    return _series(Decision.objects.for_org(org_id), aggregation)


def labelled_volume(org_id: int, aggregation: str) -> Series:
    return _series(Marking.standing(org_id), aggregation)


def hits_by_outcome(org_id: int, aggregation: str, *, rule_id: int | None = None) -> Breakdown:
    """Count by outcome the hits of one rule, or of all rules, deleted ones included."""
    hits = Hit.objects.for_org(org_id)
    if rule_id is not None:
        hits = hits.filter(rule_id=Rule.objects.fetch(org_id, pk=rule_id).pk)
    buckets, series = _count(hits, aggregation, by=F("outcome"))
    return Breakdown(buckets, dict(sorted(series.items())))


def decisions_by_label(org_id: int, aggregation: str) -> Breakdown:
    buckets, series = _count(Marking.standing(org_id), aggregation, by=F("label_id"))
    return Breakdown(buckets, dict(sorted(_by_label_name(org_id, series))))


def label_totals(org_id: int) -> dict[str, int]:
    """Return how many decisions of all time have each label that is in use, the commonest first."""
    totals = dict(Marking.standing(org_id).values_list("label_id").annotate(total=Count("*")))
    return dict(sorted(_by_label_name(org_id, totals), key=lambda total: (-total[1], total[0])))


def rule_activity(org_id: int, aggregation: str, *, limit: int) -> Ranking:
    """Return the active rules with the most hits, and those with the fewest."""
    recent = Hit.objects.for_org(org_id).filter(decided_at__gte=timezone.now() - period_of(aggregation).length)
    hits = dict(recent.values_list("rule_id").annotate(hits=Count("*")))
    active = Rule.objects.for_org(org_id).filter(status=Status.ACTIVE).values_list("id", "name", "description")
    rules = [RuleActivity(pk, name, description, hits.get(pk, 0)) for pk, name, description in active]
    return Ranking(
        most=sorted(rules, key=lambda rule: (-rule.hits, rule.name, rule.id))[:limit],
        least=sorted(rules, key=lambda rule: (rule.hits, rule.name, rule.id))[:limit],
    )


def _series(rows: QuerySet[Any], aggregation: str) -> Series:
    buckets, series = _count(rows, aggregation, by=Value(0))
    return Series(buckets, series.get(0, []))


def _count(rows: QuerySet[Any], aggregation: str, *, by: Combinable) -> tuple[list[str], dict[Any, list[int]]]:
    """Return the names of the buckets that are not empty, and for each value of `by` its count in each of them.

    It is one query, a union of one index range per bucket, so the database does no arithmetic on any row's time.
    """
    buckets = period_of(aggregation).buckets(timezone.now())
    first, *others = (
        rows.filter(decided_at__gte=bucket.since, decided_at__lt=bucket.until)
        .order_by()
        .values(position=Value(position), kind=by)
        .annotate(total=Count("*"))
        for position, bucket in enumerate(buckets)
    )
    counted = [row for row in first.union(*others, all=True) if row["total"]]
    positions = sorted({row["position"] for row in counted})
    series: defaultdict[Any, list[int]] = defaultdict(lambda: [0] * len(positions))
    for row in counted:
        series[row["kind"]][positions.index(row["position"])] = row["total"]
    return [buckets[position].name for position in positions], series


def _by_label_name(org_id: int, by_label_id: dict[int, Any]) -> list[tuple[str, Any]]:
    labels = Label.objects.for_org(org_id).values_list("id", "name")
    return [(name, by_label_id[pk]) for pk, name in labels if pk in by_label_id]
