"""A decision's place among the versions of its transaction: a duplicate, a new version, or one that supersedes."""

import hashlib
from collections.abc import Sequence

from django.utils import timezone

from core.storable_json import canonical_json, write_json
from evaluation.models import Decision
from evaluation.pipeline import PolicyResult
from evaluation.submissions import Event
from rules.engine import CastEvent
from rules.policy import Policy


def digest_of(payload: CastEvent) -> str:
    return hashlib.sha256(canonical_json(payload.stored).encode()).hexdigest()[:32]


def repeated_version(event: Event, digest: str, versions: Sequence[Decision]) -> Decision | None:
    """Return the latest version that the event repeats, if there is one."""

    def is_repeated(version: Decision) -> bool:
        same_facts = (version.effective_at, version.is_terminal) == (event.effective_at, event.is_terminal)
        return event.is_untimed or (same_facts and event.observed_at in (None, version.observed_at))

    return next((version for version in reversed(versions) if version.digest == digest and is_repeated(version)), None)


def new_version(policy: Policy, event: Event, payload: CastEvent, digest: str, result: PolicyResult) -> Decision:
    """Describe a policy's result as a transaction's first version."""
    now = timezone.now()
    decision = Decision(
        org_id=policy.org_id,
        transaction_id=event.transaction_id,
        event_version=1,
        effective_at=event.effective_at,
        observed_at=event.observed_at or event.received_at or now,
        is_terminal=event.is_terminal,
        payload=write_json(payload.stored),
        digest=digest,
        policy_version=policy.version,
        results=result.matches,
        stats=result.stats or None,
        rule_errors=result.skipped or None,
        resolved_outcome=result.resolved_outcome,
        is_current=True,
        is_imported=False,
        decided_at=event.decided_at or now,
    )
    decision.event_data = payload.stored
    return decision


def place_after(decision: Decision, versions: Sequence[Decision]) -> Decision | None:
    """Make the decision the next version after those, and return the one that it supersedes, if any."""
    decision.event_version = len(versions) + 1
    current = next((version for version in reversed(versions) if version.is_current), None)
    if current is None:
        return None
    is_later = (decision.effective_at, decision.observed_at) >= (current.effective_at, current.observed_at)
    decision.is_current = not current.is_terminal and (decision.is_terminal or is_later)
    return current if decision.is_current else None
