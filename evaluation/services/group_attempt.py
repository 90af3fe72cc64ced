"""One attempt at a group: take its turns, read its histories, run the rules on each event, and commit."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db import connection

from audit.decision_log.services.writing import Run, log_append
from core.db.sqlite_pause import pause_for_other_writers
from core.errors import Rejected
from evaluation.features.equality import as_number, entity_of
from evaluation.features.links import MOST_VALUES, has_unlinked_values, links_in
from evaluation.features.services.entity_index import Entity
from evaluation.features.services.indexing import mentions_in
from evaluation.features.services.values import StatReader
from evaluation.features.spans import Version, microseconds
from evaluation.ledger import NewDecision, WriteConflict
from evaluation.models import Decision
from evaluation.pipeline import FailedRun, LoggedRuns, cast, policy_run
from evaluation.services.ledger_store import LedgerStore
from evaluation.services.versions import digest_of, new_version, place_after, repeated_version
from evaluation.signals import current_decisions_written, decision_stored, failures_found
from evaluation.submissions import Event, Origin, Receipt, Standing, Submission
from evaluation.turns import MOST_LOCKS, WAIT_MILLISECONDS, turn_of
from rules.engine import CastEvent
from rules.policy import Policy

logger = logging.getLogger(__name__)

# Slow rules would otherwise keep the first events' answers, and their entities' turns, until the last was decided.
MOST_SECONDS = 0.25
UNSTORED = 2**61  # positions for decisions that have no id yet, after every real one


@dataclass(slots=True)
class Findings:
    """What the earlier attempts at a group found out."""

    waits: bool  # for every turn; if not, it does without the events whose turn is taken
    may_be_stored: bool = False  # some of its transactions
    other_turns: dict[str, set[int]] = field(default_factory=dict)  # by transaction: those of its stored versions


class _Item(NamedTuple):
    submission: Submission
    event: Event
    payload: CastEvent | Rejected
    turns: set[int]


class GroupAttempt:
    """Raises WriteConflict or NoTurn, having stored nothing, if another writer is in its way."""

    def __init__(self, policy: Policy, store: LedgerStore, findings: Findings) -> None:
        self.policy, self.store, self.findings = policy, store, findings
        self.stats = StatReader(store.index, policy.served_features, policy.entity_keys, store.busy_entities)
        self.versions: defaultdict[str, list[Decision]] = defaultdict(list)
        self.results: list[tuple[_Item, Receipt | Rejected]] = []
        self.entries: list[NewDecision] = []
        self.superseded: list[tuple[Decision, Decision, Decision]] = []  # old, new, and the old as it is now
        self.runs: defaultdict[Submission, list[Run]] = defaultdict(list)
        self.newest: dict[Entity, Decision] = {}  # of each busy entity
        self.failed_runs: list[FailedRun] = []

    def decide(self, submissions: Sequence[Submission], most: int) -> None:
        if not (items := list(self._next_items(submissions, most))):
            return
        committed = None
        try:
            if self.policy.keeps_history or self.findings.may_be_stored or not self._decide_as_new(items):
                self._decide_in_turn(items)
            if not (connection.in_atomic_block and self.store.is_real):
                committed = {entity: decision.pk for entity, decision in self.newest.items()}
        finally:
            self.stats.close(committed)
        self._report()

    def _next_items(self, submissions: Sequence[Submission], most: int) -> Iterator[_Item]:
        """Yield the events that fit in one commit. Short submissions come first, so that a batch holds up none."""
        count, turns = 0, set[int]()
        for submission in sorted(submissions, key=lambda each: each.remaining):
            for event in submission.events[len(submission.results) :]:
                if count >= most or len(turns) >= MOST_LOCKS:
                    return
                item = self._item(submission, event)
                count += 1
                turns |= item.turns
                yield item

    def _item(self, submission: Submission, event: Event) -> _Item:
        try:
            payload = cast(self.policy, event.data)
        except Rejected as error:
            return _Item(submission, event, error, set())
        turns = self._turns_of(payload.stored).union(self.findings.other_turns.get(event.transaction_id, ()))
        return _Item(submission, event, payload, turns)

    def _turns_of(self, payload: dict[str, Any]) -> set[int]:
        keys = self.policy.entity_keys.items()
        turns = {turn_of(pk, as_number(entity)) for path, pk in keys if (entity := entity_of(payload, path))}
        return turns.union(turn_of(0, key) for key in self.stats.graphs.turn_keys(payload))

    def _decide_as_new(self, items: Sequence[_Item]) -> bool:
        """Run the rules before taking any lock, if no transaction is stored yet. Return whether that was so.

        A single event is not even looked for: its insert finds out.
        """
        names = [item.event.transaction_id for item in items]
        if (len(items) > 1 or not self.store.is_real) and self.store.stored_among(names):
            return False
        self._run_rules(items)
        # A duplicate is answered even if the rules would now fail on it.
        if len(items) == 1 and not self.entries and self.store.stored_among(names):
            raise WriteConflict
        is_one_row = len(self.entries) == 1 and self.entries[0].is_one_row and not any(self.runs.values())
        if self.entries or any(self.runs.values()):
            with self.store.writing(atomic=not is_one_row):
                self._write()
        return True

    def _decide_in_turn(self, items: Sequence[_Item]) -> None:
        is_import = self.store.is_real and items[0].submission.origin is Origin.IMPORT
        with pause_for_other_writers() if is_import else nullcontext(), self.store.writing():
            if self.policy.keeps_history:
                taken = self.store.turns_take(set().union(*(item.turns for item in items)), wait=self.findings.waits)
                items = list(_in_turn(items, taken))
            if items:
                self._read_versions(items)
                subjects = [(i.payload.stored, i.event.effective_at) for i in items if isinstance(i.payload, CastEvent)]
                self.stats.load(subjects if self.policy.served_features else (), seconds=WAIT_MILLISECONDS / 1000)
                self._run_rules(items)
                self._write()

    def _read_versions(self, items: Sequence[_Item]) -> None:
        """Read the stored versions. A new one changes their entities' features too, so it needs those turns as well."""
        if not (names := self.store.stored_among([item.event.transaction_id for item in items])):
            return
        needed: defaultdict[str, set[int]] = defaultdict(set)
        for decision in self.store.versions(names, payloads=self.policy.keeps_history):
            self.versions[decision.transaction_id].append(decision)
            if self.policy.keeps_history:
                needed[decision.transaction_id] |= self._turns_of(decision.event_data)
        casts = (item for item in items if isinstance(item.payload, CastEvent))
        if any(needed[item.event.transaction_id] - item.turns for item in casts):
            self.findings.other_turns |= needed
            raise WriteConflict  # to take them all in order

    def _run_rules(self, items: Iterable[_Item]) -> None:
        deadline = time.monotonic() + MOST_SECONDS
        for item in items:
            try:
                result = item.payload if isinstance(item.payload, Rejected) else self._decide_one(item, item.payload)
            except Rejected as error:
                result = error
            self.results.append((item, result))
            if time.monotonic() > deadline:
                return

    def _decide_one(self, item: _Item, payload: CastEvent) -> Receipt:
        submission, event, policy, digest = item.submission, item.event, self.policy, digest_of(payload)
        versions = self.versions[event.transaction_id]
        if versions and (original := repeated_version(event, digest, versions)):
            return Receipt(original, Standing.DUPLICATE)
        earlier = list(map(_as_version, versions)) if policy.served_features else []
        logged = LoggedRuns(event.data, self.runs[submission]) if policy.logged and submission.call else None
        source = self.stats.source(payload.stored, event.effective_at, earlier, event.transaction_id)
        result = policy_run(policy, event.transaction_id, payload.visible, source, shadow=True, logged_runs=logged)
        self.failed_runs += result.failures

        decision = new_version(policy, event, payload, digest, result)
        decision.is_imported = submission.origin is Origin.IMPORT
        if replaced := place_after(decision, versions):
            # A copy, since the receipt of a version from this same group must show it as it was when it was decided.
            versions[next(n for n, each in enumerate(versions) if each is replaced)] = former = copy(replaced)
            former.is_current = False
            self.superseded.append((replaced, decision, former))
        versions.append(decision)
        links = links_in(payload.stored, policy.graph_fields) if policy.graph_fields else []
        if len(links) >= MOST_VALUES and has_unlinked_values(payload.stored, policy.graph_fields):
            about = {"org_id": policy.org_id, "transaction_id": event.transaction_id}
            logger.warning("Only the first %s values of an array are linked.", MOST_VALUES, extra={"fields": about})
        self.entries.append(NewDecision(decision, result.trials, self._mentions(versions) + links))
        if policy.served_features:
            self.stats.graphs.add(event.transaction_id, earlier, decision_version := _as_version(decision))
            self.newest |= dict.fromkeys(self.stats.add(earlier, decision_version), decision)
        return Receipt(decision, Standing.SUPERSEDING if replaced else Standing.NEW)

    def _mentions(self, versions: Sequence[Decision]) -> list[tuple[int, int]]:
        """Return the entities that any version names, so that one which the transaction has left hears of that."""
        if not (keys := self.policy.entity_keys):
            return []
        return list({mention for version in versions for mention in mentions_in(version.event_data, keys)})

    def _write(self) -> None:
        if self.entries:
            self.store.append(self.entries, [(old, new) for old, new, _ in self.superseded])
        for old, new, former in self.superseded:
            former.pk, former.superseded_by_id = old.pk, new.pk
        if self.store.is_real and (current := [entry.decision for entry in self.entries if entry.is_announced]):
            current_decisions_written.send(Decision, policy=self.policy, decisions=current, versions=self.versions)
        for submission, runs in self.runs.items():
            if submission.call and runs:
                log_append(submission.call(), runs)

    def _report(self) -> None:
        """Give the submissions their results, now that those are committed."""
        now, stored, refusals = time.monotonic(), [], []
        for item, result in self.results:
            item.submission.results.append(result)
            item.submission.waiting_since, item.submission.has_missed_turn = now, False
            if isinstance(result, Rejected):
                refusals.append((item.submission.origin, item.event, result))
            elif result.standing is not Standing.DUPLICATE:
                stored.append(item.event.data)
                if item.submission.origin in (Origin.LIVE, Origin.RETRY):
                    outcome = result.decision.resolved_outcome
                    decision_stored.send_robust(Decision, org_id=self.store.org_id, outcome=outcome)
        if self.store.is_real:
            self.store.note_fields(stored)
            if self.failed_runs or refusals:
                failures_found.send(Decision, org_id=self.store.org_id, failed_runs=self.failed_runs, refusals=refusals)


def _as_version(decision: Decision) -> Version:
    times = microseconds(decision.effective_at), microseconds(decision.observed_at)
    return Version(decision.is_terminal, *times, decision.pk or UNSTORED + decision.event_version, decision.event_data)


def _in_turn(items: Iterable[_Item], taken: set[int]) -> Iterator[_Item]:
    """Yield the events that have their turn and are still wanted. One that must wait keeps its submission waiting."""
    waiting: set[Submission] = set()
    for item in items:
        if item.submission in waiting or item.submission.is_abandoned or item.turns & taken:
            waiting.add(item.submission)
            item.submission.has_missed_turn = True
        else:
            yield item
