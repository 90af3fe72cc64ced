"""Deciding events and storing the decisions: versions, duplicates and supersession."""

import contextlib
import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from audit.decision_log.services.writing import Call, Run, log_append
from core.errors import Rejected, Unavailable
from core.storable_json import canonical_json, write_json
from evaluation import ledger
from evaluation.features.services.entity_index import mentions_in
from evaluation.features.services.values import StatReader, version_of
from evaluation.models import Decision
from evaluation.pipeline import LoggedRuns, cast, policy_run
from evaluation.services.ledger_store import LedgerStore
from evaluation.signals import decision_stored
from rules.engine import CastEvent, observe
from rules.policy import Policy
from rules.services.observations import observations_record
from rules.services.policy_cache import current_policy

# Each retry follows another writer's commit, so running out takes a storm of them on the same transactions.
ATTEMPTS = 20

# Describes the request for the decision log. It is called only if there is something to write.
CallSource = Callable[[], Call]


@dataclass(frozen=True, slots=True)
class Event:
    transaction_id: str
    data: dict[str, Any]
    effective_at: datetime
    observed_at: datetime | None = None  # None is the time of receipt
    is_terminal: bool = False
    is_untimed: bool = False  # its times are only when it was imported, so they do not tell it from a stored version
    decided_at: datetime | None = None  # None is now; only the demo backdates


class Standing(StrEnum):
    NEW = "new"
    DUPLICATE = "duplicate"
    SUPERSEDING = "superseding"


class Receipt(NamedTuple):
    decision: Decision
    standing: Standing


def event_decide(
    org_id: int, event: Event, *, policy_version: int | None = None, call: CallSource | None = None
) -> Receipt:
    """Decide an event for any caller of the organisation, and commit the decision. Rejected stores no decision.

    The ledger is its own record, so there is no audit entry. With `call`, rules that write to the decision log do so
    in the same transaction.
    """
    policy = current_policy(org_id, policy_version)
    payload = cast(policy, event.data)
    receipt: Receipt | Rejected
    try:
        # Nearly every event is a new transaction, so that is tried first, with no lock and no look at the ledger.
        stats = StatReader.under(policy, [(payload.stored, event.effective_at)])
        runs: list[Run] = []
        entry = _entry(policy, event, payload, stats, runs if call else None)
        if call and runs:
            with transaction.atomic():
                ledger.append_first(entry)
                log_append(call(), runs)
        else:
            ledger.append_first(entry)
        receipt = Receipt(entry.decision, Standing.NEW)
        observations_record(org_id, observe(event.data))
    except (ledger.WriteConflict, Rejected):  # a duplicate is answered even if the rules would now fail on it
        (receipt,) = events_decide(org_id, [event], call=call)
    if isinstance(receipt, Rejected):
        raise receipt
    if receipt.standing is not Standing.DUPLICATE:
        decision_stored.send_robust(Decision, org_id=org_id, outcome=receipt.decision.resolved_outcome)
    return receipt


def events_decide(
    org_id: int, events: Sequence[Event], *, imported: bool = False, call: CallSource | None = None
) -> list[Receipt | Rejected]:
    """Decide events as if they came one after another, and commit them together. One that is rejected fails alone."""
    store = LedgerStore(org_id)
    for _ in range(ATTEMPTS):
        batch = Batch(current_policy(org_id), store, events, imported=imported, call=call)
        with contextlib.suppress(ledger.WriteConflict):
            with ledger.detecting_conflicts():
                store.lock(batch.names)
                results = batch.decide()
            break
    else:
        raise Unavailable("Other requests keep changing these transactions; try again.")
    store.note_fields(batch.stored_data)
    return results


class Batch:
    """One attempt at some events. `stats` may be an earlier batch's reader, if that batch was stored."""

    def __init__(
        self,
        policy: Policy,
        store: LedgerStore,
        events: Sequence[Event],
        *,
        imported: bool,
        call: CallSource | None = None,
        stats: StatReader | None = None,
    ) -> None:
        self.policy, self.store, self.imported, self.call = policy, store, imported, call
        self.runs: list[Run] = []
        self.names = {event.transaction_id for event in events}
        self.events = [(event, _cast_or_error(policy, event)) for event in events]
        self.stats = stats or StatReader(
            policy.org_id, policy.served_features, policy.entity_keys, [], store.entity_versions
        )
        self.stats.move_on([(cast.stored, e.effective_at) for e, cast in self.events if isinstance(cast, CastEvent)])
        self.versions: defaultdict[str, list[Decision]] = defaultdict(list)
        self.entries: list[ledger.NewDecision] = []
        self.superseded: list[tuple[Decision, Decision]] = []
        self.stored_data: list[dict[str, Any]] = []

    def decide(self) -> list[Receipt | Rejected]:
        for decision in self.store.versions(self.names, payloads=bool(self.policy.served_features)):
            self.versions[decision.transaction_id].append(decision)
            if self.policy.served_features:
                self.stats.add(version_of(decision, decision.event_data))
        results: list[Receipt | Rejected] = []
        for event, payload in self.events:
            try:
                results.append(payload if isinstance(payload, Rejected) else self._decide(event, payload))
            except Rejected as error:
                results.append(error)
        if self.entries:
            self.store.append(self.entries, self.superseded)
        if self.call and self.runs:
            log_append(self.call(), self.runs)
        return results

    def _decide(self, event: Event, payload: CastEvent) -> Receipt:
        versions = self.versions[event.transaction_id]
        if versions and (original := _duplicated(event, _digest(payload), versions)):
            return Receipt(original, Standing.DUPLICATE)
        entry = _entry(self.policy, event, payload, self.stats, self.runs if self.call else None)
        decision, standing = entry.decision, Standing.NEW
        decision.event_version, decision.is_imported = len(versions) + 1, self.imported
        if current := next((version for version in reversed(versions) if version.is_current), None):
            decision.is_current = _supersedes(decision, current)
            if decision.is_current:
                current.is_current, standing = False, Standing.SUPERSEDING
                self.superseded.append((current, decision))
        versions.append(decision)
        self.entries.append(entry)
        self.stored_data.append(event.data)
        if self.policy.served_features:
            self.stats.add(version_of(decision, payload.stored))
        return Receipt(decision, standing)


def _cast_or_error(policy: Policy, event: Event) -> CastEvent | Rejected:
    try:
        return cast(policy, event.data)
    except Rejected as error:
        return error


def _entry(
    policy: Policy, event: Event, payload: CastEvent, stats: StatReader, runs: list[Run] | None
) -> ledger.NewDecision:
    """Run the rules, and describe the result as a first version. `runs` gains those for the decision log."""
    logged_runs = LoggedRuns(event.data, runs) if policy.logged and runs is not None else None
    source = stats.source(payload.stored, event.effective_at)
    policy_result = policy_run(
        policy, event.transaction_id, payload.visible, source, shadow=True, logged_runs=logged_runs
    )
    now = timezone.now()
    decision = Decision(
        org_id=policy.org_id,
        transaction_id=event.transaction_id,
        event_version=1,
        effective_at=event.effective_at,
        observed_at=event.observed_at or now,
        is_terminal=event.is_terminal,
        payload=write_json(payload.stored),
        digest=_digest(payload),
        policy_version=policy.version,
        results=policy_result.matches,
        stats=policy_result.stats or None,
        rule_errors=policy_result.skipped or None,
        resolved_outcome=policy_result.resolved_outcome,
        is_current=True,
        is_imported=False,
        decided_at=event.decided_at or now,
    )
    return ledger.NewDecision(decision, policy_result.trials, mentions_in(payload.stored, policy.entity_keys))


def _digest(payload: CastEvent) -> str:
    return hashlib.sha256(canonical_json(payload.stored).encode()).hexdigest()[:32]


def _duplicated(event: Event, digest: str, versions: Sequence[Decision]) -> Decision | None:
    """The latest version that the event repeats."""

    def is_repeated(version: Decision) -> bool:
        same_facts = (version.effective_at, version.is_terminal) == (event.effective_at, event.is_terminal)
        return event.is_untimed or (same_facts and event.observed_at in (None, version.observed_at))

    return next((version for version in reversed(versions) if version.digest == digest and is_repeated(version)), None)


def _supersedes(new: Decision, current: Decision) -> bool:
    if current.is_terminal:
        return False
    return new.is_terminal or (new.effective_at, new.observed_at) >= (current.effective_at, current.observed_at)
