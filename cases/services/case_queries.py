"""Reads what the API and the console show beside a case."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Count, Max, QuerySet

from accounts.models import User
from cases.models import Case, CaseEntry
from cases.services.alert_links import LinkedIncident, linked_incidents
from evaluation.models import Decision
from evaluation.services.stored_events import StoredEvent, stored_events


class CaseHistory(NamedTuple):
    event: StoredEvent  # of the case's decision
    entries: list[CaseEntry]  # oldest first
    links: list[LinkedIncident]


def case_history(case: Case) -> CaseHistory:
    (event,) = stored_events(case.org_id, [Decision.objects.fetch(case.org_id, pk=case.decision_id)])
    return CaseHistory(event, list(CaseEntry.objects.for_org(case.org_id).filter(case=case)), linked_incidents(case))


def page_of(cases: QuerySet[Case], *, offset: int, limit: int) -> tuple[list[Case], int]:
    """Return a page of the cases, the last changed first, and the number of them all.

    Counting also finds the newest. Starting there, and asking for no more than there are, saves the database from
    going through every other case a second time.
    """
    total, newest = cases.aggregate(total=Count("*"), newest=Max("updated_at")).values()
    if offset >= total:
        return [], total
    return list(cases.filter(updated_at__lte=newest)[offset : min(offset + limit, total)]), total


def assignable_users(org_id: int) -> QuerySet[User]:
    return User.objects.for_org(org_id).filter(is_active=True).order_by("email")


def addresses_of(org_id: int, user_ids: Iterable[int | None]) -> dict[int | None, str]:
    """Return the e-mail addresses of those users who still exist, by id."""
    users = User.objects.for_org(org_id).filter(pk__in={pk for pk in user_ids if pk is not None})
    return dict(users.values_list("id", "email"))


def with_addresses(org_id: int, page: Iterable[Case]) -> list[Case]:
    """Return the cases, each with an `assignee_email` and a `resolver_email`."""
    cases: list[Any] = list(page)
    addresses = addresses_of(org_id, (pk for case in cases for pk in (case.assignee_id, case.resolver_id)))
    for case in cases:
        case.assignee_email, case.resolver_email = addresses.get(case.assignee_id), addresses.get(case.resolver_id)
    return cases
