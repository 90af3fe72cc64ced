"""The console's queries on the ledger. Each takes about the same time however large the ledger is."""

from collections import Counter
from collections.abc import Collection
from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet
from django.utils import timezone

from evaluation.models import Decision, Hit
from evaluation.services.stored_events import rule_hits

MOST_HITS_COUNTED = 200_000
FEW = 2000


class HitCounts(NamedTuple):
    by_rule: Counter[int]
    is_partial: bool  # there were too many, so only the newest are counted


def recent_hit_counts(org_id: int, period: timedelta) -> HitCounts:
    hits = Hit.objects.for_org(org_id).filter(decided_at__gte=timezone.now() - period)
    beyond = hits.order_by("-decided_at").values_list("decided_at", flat=True)[MOST_HITS_COUNTED:].first()
    if beyond is not None:
        hits = hits.filter(decided_at__gt=beyond)
    return HitCounts(Counter(dict(hits.values_list("rule_id").annotate(n=Count("*")))), beyond is not None)


def recent_matches(org_id: int, rule_id: int, limit: int) -> list[Decision]:
    """Return the latest decisions that the rule matched, newest first."""
    newest = dict(rule_hits(org_id, rule_id).values_list("decision_id", "decided_at")[:limit])
    # With the times, either index finds them at once; by id alone, SQLite may go through the organisation's.
    return list(Decision.objects.for_org(org_id).filter(pk__in=newest, decided_at__in=newest.values()))


def versions_of(decisions: QuerySet[Decision], transaction_ids: Collection[str]) -> QuerySet[Decision]:
    """Return every version of these transactions.

    Their times are looked up first, without an order: to keep one, SQLite would read the whole index by time.
    """
    named = decisions.filter(transaction_id__in=transaction_ids)
    span = named.aggregate(first=Min("decided_at"), last=Max("decided_at"))
    return named.filter(decided_at__range=(span["first"], span["last"])) if span["first"] else named.none()


def decisions_with(decisions: QuerySet[Decision], rows: QuerySet[Any]) -> QuerySet[Decision]:
    """Return the decisions that have one of these hits or markings.

    If there are few, they are looked up by their times. If there are many, reading the decisions newest first finds
    them soon enough, and saves the database from sorting them all.
    """
    times = list(rows.order_by().values_list("decided_at", flat=True)[: FEW + 1])
    if len(times) <= FEW:
        decisions = decisions.filter(decided_at__in=times)
    return decisions.filter(Exists(rows.filter(decided_at=OuterRef("decided_at"), decision_id=OuterRef("pk"))))
