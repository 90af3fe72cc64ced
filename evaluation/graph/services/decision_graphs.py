"""Finds the versions around a decision: those that share an entity with it, or with one of those, and so on."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from core.actor import Actor
from core.permissions import Permission
from evaluation.features.links import (
    MOST_VALUES,
    LinkedEntity,
    digest_hash,
    entities_in,
    has_unlinked_values,
    link_hash,
)
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.services.link_gaps import fields_being_linked
from evaluation.features.services.link_index import LinkSearch, newest_links
from evaluation.models import Decision
from rules.models import EntityKey

_DIGEST = re.compile("[0-9a-f]{64}")
_SHOWN = ("org_id", "transaction_id", "event_version", "effective_at", "payload")


class GraphEvent(NamedTuple):
    decision: Decision
    links: list[tuple[str, LinkedEntity]]  # each path, with each entity that it names


class DecisionGraph(NamedTuple):
    events: list[GraphEvent]  # the decision's own comes first
    is_truncated: bool  # the limit on events left one out
    warnings: list[str]  # why else it may lack something


def decision_graph(actor: Actor, decision_id: int, *, max_events: int, max_hops: int) -> DecisionGraph:
    """Walk breadth first from a decision, taking each event's newest neighbours first."""
    actor.require(Permission.VIEW_RULES)
    graph = _Graph(actor.org_id, decision_id, max_events)
    waiting, searched = deque([(graph.root, 0)]), set[LinkedEntity]()
    while waiting and not graph.is_truncated:
        event, hops = waiting.popleft()
        # Every version of an entity that was searched before is in the graph, or the graph would be truncated.
        if hops < max_hops and (entities := {entity for _, entity in event.links} - searched):
            searched |= entities
            ids = graph.newest_ids((entity.type, link_hash(entity.text)) for entity in entities)
            waiting += ((added, hops + 1) for added in graph.add(ids, entities.__contains__))
    return graph.result(is_truncated=graph.is_truncated)


def entity_graph(actor: Actor, decision_id: int, *, max_events: int, entity_type: str, digest: str) -> DecisionGraph:
    """Return a decision and the newest `max_events` - 1 versions of an entity, of which the decision may be one."""
    actor.require(Permission.VIEW_RULES)
    graph = _Graph(actor.org_id, decision_id, max_events)
    if not _DIGEST.fullmatch(digest):
        return graph.result(is_truncated=False)
    ids = graph.newest_ids([(entity_type, digest_hash(bytes.fromhex(digest)))])
    graph.add(ids[: max_events - 1], lambda entity: entity.type == entity_type and entity.digest == digest)
    return graph.result(is_truncated=any(pk != decision_id for pk in ids[max_events - 1 :]))


class _Graph:
    def __init__(self, org_id: int, decision_id: int, max_events: int) -> None:
        self._org_id, self._max_events = org_id, max_events
        self._fields = EntityKey.served_graph_fields(org_id)
        self._is_being_linked = bool(fields_being_linked(org_id))
        self.root = self._event(Decision.objects.fetch(org_id, pk=decision_id))
        self.events, self.is_truncated = {decision_id: self.root}, False

    def newest_ids(self, hashes: Iterable[tuple[str, int]]) -> list[int]:
        """Return the newest versions of any of these entities: at most one more than the graph can hold."""
        searches = [
            LinkSearch(key_id, value_hash)
            for wanted, value_hash in hashes
            for key_id, _, entity_type in self._fields
            if entity_type == wanted
        ]
        found = newest_links(EntityIndex(self._org_id), searches, self._max_events + 1)
        return [pk for _, pk in sorted(set().union(*found), reverse=True)[: self._max_events + 1]]

    def add(self, ids: Iterable[int], is_wanted: Callable[[LinkedEntity], bool]) -> list[GraphEvent]:
        """Add those of the versions that are new and name a wanted entity, while there is room. Return them."""
        new, added = [pk for pk in ids if pk not in self.events], []
        decisions = Decision.objects.for_org(self._org_id).order_by().only(*_SHOWN).in_bulk(new)
        for event in (self._event(decisions[pk]) for pk in new if pk in decisions):
            if any(is_wanted(entity) for _, entity in event.links):
                if len(self.events) == self._max_events:
                    self.is_truncated = True
                    break
                self.events[event.decision.pk] = event
                added.append(event)
        return added

    def result(self, *, is_truncated: bool) -> DecisionGraph:
        events, warnings = list(self.events.values()), []
        if self._is_being_linked:
            warnings.append("Older events may be missing, since stored decisions are still being linked.")
        large = (event.decision for event in events if len(event.links) >= MOST_VALUES)
        if any(has_unlinked_values(decision.event_data, self._fields) for decision in large):
            warnings.append(f"Only the first {MOST_VALUES:,} values of a longer array are linked.")
        return DecisionGraph(events, is_truncated, warnings)

    def _event(self, decision: Decision) -> GraphEvent:
        return GraphEvent(decision, entities_in(decision.event_data, self._fields))
