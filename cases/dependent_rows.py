"""A case keeps its transaction while it is active, or has a recent entry. After that it goes with it."""

from collections.abc import Collection, Iterable
from datetime import datetime

from django.db.models import Exists, OuterRef, Q

from cases.models import AlertLink, Case, CaseEntry
from core.dependent_rows import Removal, keeps_transactions, removes


@keeps_transactions
def transactions_under_review(org_id: int, transaction_ids: Collection[str], before: datetime) -> Iterable[str]:
    # Otherwise the verdict on an old case would be removed within minutes, perhaps before any subscriber had it.
    recent = CaseEntry.objects.for_org(org_id).filter(case=OuterRef("pk"), occurred_at__gte=before)
    named = Case.objects.for_org(org_id).filter(transaction_id__in=transaction_ids)
    needed = named.filter(~Q(status=Case.Status.RESOLVED) | Exists(recent))
    return needed.order_by().values_list("transaction_id", flat=True)


@removes(Case, CaseEntry, AlertLink)
def cases_remove(removal: Removal) -> None:
    cases = Case.objects.for_org(removal.org_id).filter(transaction_id__in=removal.transaction_ids)
    # Locked first, so that no note or link is added to a case whose others have gone.
    if ids := list(cases.order_by("id").select_for_update().values_list("id", flat=True)):
        for rows in (AlertLink.objects.for_org(removal.org_id), CaseEntry.objects.for_org(removal.org_id)):
            rows.filter(case_id__in=ids).delete()
        cases.delete()
