"""Decides one organisation's waiting events in turn, and commits them together.

Live requests, batches and imports all come this way. A group shares one policy, one set of turns, one read of its
entities' histories and one commit, but each event's failure is its own.
"""

import logging
from collections.abc import Sequence

from django.db import IntegrityError, InterfaceError, OperationalError, connection

from core.errors import Rejected
from evaluation.ledger import WriteConflict
from evaluation.models import Decision
from evaluation.services.group_attempt import Findings, GroupAttempt
from evaluation.services.ledger_store import LedgerStore
from evaluation.signals import failures_found
from evaluation.submissions import Submission
from evaluation.turns import NoTurn
from rules.services.policy_cache import current_policy

logger = logging.getLogger(__name__)

MOST_EVENTS = 500
MOST_VIOLATIONS = 5  # a constraint that fails more often than this is a fault of ours, and no race


def group_decide(submissions: Sequence[Submission], store: LedgerStore) -> None:
    """Decide as many of the submissions' next events as fit in one commit. Call it again while any remain.

    It raises nothing. An event that cannot be decided gets the error as its result, and so does one that is overdue.
    """
    try:
        _decide_retrying(submissions, store)
    except (OperationalError, InterfaceError) as error:
        for submission in submissions:
            submission.give_up(error)
    except Exception:  # noqa: BLE001 - it is raised again by the event that causes it, and becomes that one's result
        for submission in submissions:
            _decide_up_to_fault(submission, store)


def _decide_up_to_fault(submission: Submission, store: LedgerStore) -> None:
    """Decide a submission's events one at a time, until one of them raises."""
    while remaining := submission.remaining:
        try:
            _decide_retrying([submission], store, most=1)
        except Exception as error:
            if submission.remaining < remaining:
                logger.exception("A decision was stored, but what follows it failed.")
                continue
            if isinstance(error, Rejected) and store.is_real:  # the policy itself cannot be loaded
                refusal = submission.origin, submission.events[-remaining], error
                failures_found.send(Decision, org_id=store.org_id, failed_runs=[], refusals=[refusal])
            submission.results.append(error)
            return


def _decide_retrying(submissions: Sequence[Submission], store: LedgerStore, most: int = MOST_EVENTS) -> None:
    """Work the group out again for as long as other writers get in first."""
    versions = [submission.policy_version or 0 for submission in submissions]
    policy = current_policy(store.org_id, max(versions) if all(versions) else None)
    # Beside one that has waited in vain already, the others go first, without waiting at all.
    findings = Findings(waits=len({submission.has_missed_turn for submission in submissions}) == 1)
    has_waited, violations = False, 0
    while True:
        for submission in submissions:
            if submission.is_overdue:
                submission.give_up()
        try:
            GroupAttempt(policy, store, findings).decide(submissions, most)
        except WriteConflict as conflict:
            violations += isinstance(conflict.__cause__, IntegrityError)
            if violations > MOST_VIOLATIONS:
                raise
            policy, findings.may_be_stored = current_policy(store.org_id), True
        except NoTurn:
            is_alone = sum(submission.remaining for submission in submissions) == 1
            for submission in submissions if is_alone else ():
                submission.has_missed_turn = True
            if has_waited or is_alone or connection.vendor == "sqlite":
                return
            findings.waits, has_waited = False, True
        else:
            return
