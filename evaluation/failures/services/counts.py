"""Reads how often rules have failed, and how many events were refused."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import F, Max, Min, QuerySet, Sum, Window
from django.db.models.functions import RowNumber
from django.utils import timezone

from evaluation.failures.services.periods import kept_since, period_of
from evaluation.models import FailureCount
from evaluation.models.failure import NO_RULE
from rules.models import Rule

DEFAULT_HOURS = 24


@dataclass(frozen=True)
class FailingRule:
    id: int
    name: str
    variant: str
    count: int
    error: str  # the latest
    first_at: datetime
    last_at: datetime


def hours_ago(hours: int = DEFAULT_HOURS) -> datetime:
    return timezone.now() - timedelta(hours=hours)


def refusal_count(org_id: int, since: datetime) -> int:
    """Return how many live events were refused, including those that have been decided since."""
    return int(_counts(org_id, since).aggregate(total=Sum("refusals", default=0))["total"])


def failing_rules(org_id: int, since: datetime, **only: object) -> list[FailingRule]:
    """Return each rule and variant that failed, the commonest first. `only` narrows that by FailureCount's fields."""
    counts = _counts(org_id, since).filter(**only).exclude(rule_id=NO_RULE)
    totals = list(counts.values_list("rule_id", "variant").annotate(Sum("failures"), Min("first_at"), Max("last_at")))
    if not totals:
        return []
    place = Window(RowNumber(), partition_by=[F("rule_id"), F("variant")], order_by="-last_at")
    latest = counts.annotate(place=place).filter(place=1).values_list("rule_id", "variant", "error")
    errors = {(pk, variant): error for pk, variant, error in latest}
    names = rule_names(org_id, {pk for pk, *_ in totals})
    found = [
        FailingRule(pk, names.get(pk, ""), variant, int(count), errors.get((pk, variant), ""), first_at, last_at)
        for pk, variant, count, first_at, last_at in totals
    ]
    return sorted(found, key=lambda rule: (-rule.count, rule.id, rule.variant))


def candidate_failures(org_id: int, candidate_ids: Collection[int]) -> dict[int, int]:
    """Return how often each of the candidates has failed, as far back as counts are kept."""
    counts = _counts(org_id, kept_since()).filter(candidate_id__in=candidate_ids)
    return {pk: int(total) for pk, total in counts.values_list("candidate_id").annotate(Sum("failures"))}


def rule_names(org_id: int, rule_ids: set[int]) -> dict[int, str]:
    """Return the rules' names by id. A deleted rule has the name that it had last."""
    names = dict(Rule.objects.for_org(org_id).filter(pk__in=rule_ids).values_list("id", "name"))
    if deleted := rule_ids - names.keys() - {NO_RULE}:
        names |= Rule.history.for_org(org_id).filter(id__in=deleted).order_by("history_id").values_list("id", "name")
    return names


def _counts(org_id: int, since: datetime) -> QuerySet[FailureCount]:
    since = max(since, kept_since())
    return FailureCount.objects.for_org(org_id).filter(period__gte=period_of(since), last_at__gte=since)
