"""Reads a rule's history. Each revision comes back as an unsaved Rule, as it was then."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

from django.db.models import QuerySet

from core.errors import NotFound
from rules.models import Rule

DELETION = "-"


def revisions_named(org_id: int, named: Collection[tuple[int, int]]) -> dict[tuple[int, int], Rule]:
    """Return the named revisions by (rule id, revision), including those of deleted rules."""
    wanted = {(rule_id, revision) for rule_id, revision in named}
    nearby = _history(org_id).filter(id__in={pk for pk, _ in wanted}, revision__in={number for _, number in wanted})
    return {(row.id, row.revision): row.instance for row in nearby if (row.id, row.revision) in wanted}


def past_revision(org_id: int, rule_id: int, number: int) -> Rule:
    """Return a revision that has been closed, by the next one or by the rule's deletion."""
    rows = Rule.history.for_org(org_id).filter(id=rule_id, revision__gte=number).order_by("history_id")[:2]
    found = [row.instance for row in rows]
    if len(found) < 2 or found[0].revision != number:
        raise NotFound("Revision not found.")
    return _as_closed(*found)


def recent_revisions(rule: Rule, limit: int) -> list[Rule]:
    """Return the last `limit` past revisions, oldest first, and then the current one."""
    rows = _history(rule.org_id).filter(id=rule.pk, revision__range=(rule.revision - limit, rule.revision - 1))
    states = [*(row.instance for row in rows.order_by("revision")), rule]
    return [*(_as_closed(past, following) for past, following in pairwise(states)), rule]


def revision_dates(rule: Rule) -> list[dict[str, Any]]:
    """Return the `revision` and `revised_at` of each past revision, oldest first."""
    rows = _history(rule.org_id).filter(id=rule.pk, revision__lt=rule.revision)
    return list(rows.order_by("revision").values("revision", "revised_at"))


def last_known(org_id: int, rule_id: int) -> Rule:
    """Return the rule as it is or, if it was deleted, as it last was."""
    row = _history(org_id).filter(id=rule_id).order_by("revision").last()
    if row is None:
        raise NotFound("Rule not found.")
    rule: Rule = row.instance
    return rule


def _history(org_id: int) -> QuerySet[Any]:
    rows: QuerySet[Any] = Rule.history.for_org(org_id)
    return rows.exclude(history_type=DELETION)


def _as_closed(past: Rule, following: Rule) -> Rule:
    """Return the past revision. If an activation closed it, it shows the time and user of that activation."""
    if following.activated_at not in (None, past.activated_at):
        past.activated_at, past.activated_by_id = following.activated_at, following.activated_by_id
    return past
