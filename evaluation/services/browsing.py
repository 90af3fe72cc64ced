"""Reads of the ledger for people, each of which costs about the same however large the ledger is."""

from collections import Counter
from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, QuerySet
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
    """Newest first."""
    newest = list(rule_hits(org_id, rule_id).values_list("decision_id", flat=True)[:limit])
    return list(Decision.objects.for_org(org_id).filter(pk__in=newest))


def decisions_with(decisions: QuerySet[Decision], rows: QuerySet[Any]) -> QuerySet[Decision]:
    """The decisions that have one of these hits or markings.

    A few are looked up by id. Many are met soon enough by going through the decisions newest first, which spares the
    database from sorting them all.
    """
    some = list(rows.order_by().values_list("decision_id", flat=True)[: FEW + 1])
    if len(some) <= FEW:
        return decisions.filter(pk__in=some)
    return decisions.filter(Exists(rows.filter(decided_at=OuterRef("decided_at"), decision_id=OuterRef("pk"))))
