"""Works through the demo's cases, as its team would have: the old ones are resolved, and the last day's wait."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from cases.models import Case
from cases.services.review import case_assign, case_note_add, case_resolve
from config.demo.payments import CHARGEBACK, FRAUD, GENUINE, Payment
from core.actor import Actor
from evaluation.labels.services.labelling import labels_by_name

WAITING = timedelta(days=1)
IN_REVIEW = 2

# By what the payment really was.
VERDICTS = {
    FRAUD: (Case.Disposition.CONFIRMED_FRAUD, Case.Action.BLOCK, "The cardholder did not make this payment."),
    CHARGEBACK: (Case.Disposition.UNABLE_TO_VERIFY, Case.Action.NONE, "The customer did not answer."),
    GENUINE: (Case.Disposition.FALSE_POSITIVE, Case.Action.RELEASE, "The customer confirmed the payment."),
}


def cases_review(reviewer: Actor, payments: Sequence[Payment]) -> None:
    truths = {payment.event.transaction_id: payment.truth for payment in payments}
    cases, labels = Case.objects.for_org(reviewer.org_id), labels_by_name(reviewer.org_id)
    with transaction.atomic():  # one commit is much quicker than one for each case
        for case in cases.filter(updated_at__lt=timezone.now() - WAITING).reverse():
            truth = truths[case.transaction_id]
            disposition, action, note = VERDICTS[truth]
            verdict: dict[str, Any] = {"disposition": disposition, "action": action, "note": note}
            later = case.updated_at + timedelta(minutes=10 + case.pk * 37 % 170)
            case_resolve(reviewer, case.pk, label_id=labels[truth].pk, resolved_at=later, **verdict)
        for case in cases.filter(status=Case.Status.OPEN).reverse()[:IN_REVIEW]:
            case_assign(reviewer, case.pk, user_id=reviewer.user_id)
            case_note_add(reviewer, case.pk, note="I have asked the customer to call us.")
