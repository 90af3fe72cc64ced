"""Decides events and stores the decisions. The ledger is its own record, so there is no audit entry."""

from collections.abc import Sequence

from core.errors import Rejected
from evaluation.services.groups import group_decide
from evaluation.services.ledger_store import LedgerStore
from evaluation.submissions import CallSource, Event, Origin, Receipt, Standing, Submission

__all__ = ["Event", "Receipt", "Standing", "event_decide", "events_decide", "submission_decide"]


def event_decide(
    org_id: int, event: Event, *, policy_version: int | None = None, call: CallSource | None = None
) -> Receipt:
    """Decide an event for any caller of the organisation, and commit the decision. Rejected stores no decision.

    With `call`, rules that write to the decision log do so in the same transaction.
    """
    (result,) = submission_decide(Submission(org_id, [event], Origin.LIVE, call, policy_version)).results
    if isinstance(result, Exception):
        raise result
    return result


def events_decide(
    org_id: int,
    events: Sequence[Event],
    *,
    imported: bool = False,
    call: CallSource | None = None,
    store: LedgerStore | None = None,
) -> list[Receipt | Rejected]:
    """Decide events as if they came one after another, and commit them. One that is rejected fails alone."""
    submission = submission_decide(
        Submission(org_id, events, Origin.IMPORT if imported else Origin.PROGRAM, call), store
    )
    results: list[Receipt | Rejected] = []
    for result in submission.results:
        if not isinstance(result, Receipt | Rejected):
            raise result
        results.append(result)
    return results


def submission_decide(submission: Submission, store: LedgerStore | None = None) -> Submission:
    """Decide a submission on this thread, in as many groups as it takes."""
    store = store or LedgerStore(submission.org_id)
    while submission.remaining:
        group_decide([submission], store)
    return submission
