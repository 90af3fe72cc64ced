"""Counts a graph feature: the entities that can be reached from an event's own, through shared versions."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from evaluation.features.links import MOST_VALUES, LinkedEntity, entities_in, has_unlinked_values, text_of
from evaluation.features.spans import NEVER, FeatureReading, Measure, Span, Version
from rules.engine.paths import value_at
from rules.models import Feature
from rules.policy import ServedFeature

NOW = NEVER - 1  # the position of a decision that is being made

# A round reads the same version once for each of its entities, and also versions that turn out not to count. So it
# may read this many links for each node that the feature allows, and this many more.
LINKS_PER_NODE, SPARE_LINKS = 5, 5000


class TooManyNodes(Exception):
    """A walk went past its feature's limit. The text says so to the user."""


class LinkedVersion(NamedTuple):
    position: int
    spans: list[Span]
    entities: frozenset[LinkedEntity]  # of the types that the feature follows
    has_unlinked_values: bool


class GraphMeasure(Measure):
    """A graph feature's definition, made ready to apply. A version counts at the same times as for an aggregate."""

    def __init__(self, feature: ServedFeature) -> None:
        super().__init__(replace(feature, aggregation_type=Feature.Aggregation.COUNT))
        config = feature.graph_config or {}
        self.fields = feature.graph_fields or ()
        self.start_type, self.target_type = feature.stat.partition(".")[0], config["target_entity"]
        self.depth: int = config["max_depth"]
        self.most_nodes: int = config["max_expanded_nodes"]
        self.most_links = LINKS_PER_NODE * self.most_nodes + SPARE_LINKS

    def start_of(self, payload: dict[str, Any]) -> LinkedEntity | None:
        text = text_of(value_at(payload, self.feature.entity_key))
        return None if text is None else LinkedEntity(self.start_type, text)

    def period(self, first: int, last: int) -> tuple[int, int]:
        since, until = super().period(first, last)
        return since, until if self.is_received else until - 1

    def linked(self, versions: Sequence[Version]) -> list[LinkedVersion]:
        """Return one transaction's versions in the form that a walk takes, given all of them in order of position."""
        spans: dict[int, list[Span]] = {version.position: [] for version in versions}
        for version, span in self._by_arrival(versions) if self.is_received else self._by_claim(versions):
            if span:
                spans[version.position].append(span)
        found = []
        for version in versions:
            named = entities_in(version.payload, self.fields)
            is_cut = len(named) >= MOST_VALUES and has_unlinked_values(version.payload, self.fields)
            entities = frozenset(entity for _, entity in named)
            found.append(LinkedVersion(version.position, spans[version.position], entities, is_cut))
        return found


class Walk:
    """One count. In each round, offer it every version that is linked to `frontier`, and then call `next_round`."""

    def __init__(self, measure: GraphMeasure, start: LinkedEntity, as_of: int, position: int) -> None:
        self.measure, self.as_of, self._position = measure, as_of, position
        self.frontier = {start}
        self._found, self._next = {start}, set[LinkedEntity]()
        self._taken: set[object] = set()
        self._rounds, self._warning = 0, ""

    def offer(self, key: object, version: LinkedVersion) -> None:
        """Take a version if it counts. `key` tells it from all others. Raises TooManyNodes."""
        if key in self._taken or self.frontier.isdisjoint(version.entities) or not self._counts(version.spans):
            return
        self._taken.add(key)
        self._next |= (new := version.entities - self._found)
        self._found |= new
        stat, limit = self.measure.feature.stat, self.measure.most_nodes
        if version.has_unlinked_values:
            self._warning = f"stat[{stat}] left out values of an array that has more than {MOST_VALUES:,}."
        if len(self._taken) + len(self._found) > limit:
            raise TooManyNodes(f"stat[{stat}] reaches more than {limit:,} events and entities (max_expanded_nodes).")

    def too_many_links(self) -> TooManyNodes:
        stat, limit = self.measure.feature.stat, self.measure.most_links
        return TooManyNodes(f"stat[{stat}] meets more than {limit:,} links, too many for its max_expanded_nodes.")

    def next_round(self) -> None:
        self._rounds += 1
        self.frontier, self._next = self._next if self._rounds < self.measure.depth else set(), set()

    def reading(self) -> FeatureReading:
        count = sum(entity.type == self.measure.target_type for entity in self._found) if self._taken else 0
        return FeatureReading(count, len(self._taken), self._warning or None)

    def _counts(self, spans: Collection[Span]) -> bool:
        return any(start <= self.as_of < end and a < self._position < b for a, b, start, end, _ in spans)
