"""Reads graph features' values as the ledger stands now. `StatReader` hands them over to this."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from datetime import datetime
from typing import Any

from evaluation.features.links import entities_in
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.services.link_history import LinkHistory
from evaluation.features.spans import FeatureReading, Version, microseconds
from evaluation.features.walks import NOW, GraphMeasure, Walk
from rules.policy import ServedFeature


def measures_with_histories(
    index: EntityIndex, features: Iterable[ServedFeature]
) -> dict[str, tuple[GraphMeasure, LinkHistory]]:
    """Return each graph feature's measure and history, by stat. Features that can share a history do."""
    histories: dict[Hashable, LinkHistory] = {}
    found = {}
    for measure in (GraphMeasure(feature) for feature in features if feature.graph_config):
        key = measure.window, measure.is_received, *(key_id for key_id, _, _ in measure.fields)
        found[measure.feature.stat] = measure, histories.setdefault(key, LinkHistory(index, measure))
    return found


class GraphReader:
    """Graph features' values for a group of events. Each event sees those that were added before it."""

    def __init__(self, index: EntityIndex, features: Collection[ServedFeature]) -> None:
        self._features = measures_with_histories(index, features)

    def __contains__(self, stat: str) -> bool:
        return stat in self._features

    def turn_keys(self, payload: dict[str, Any]) -> list[str]:
        """Name the entities whose turns an event needs: at most one for each feature, whatever its arrays hold."""
        starts = (measure.start_of(payload) for measure, _ in self._features.values() if measure.is_received)
        return [f"{start.type}:{start.text}" for start in starts if start and start.text]

    def load(self, subjects: Sequence[tuple[dict[str, Any], datetime]]) -> None:
        """Read ahead for a group. A single event reads just what it needs, when it needs it."""
        for measure, history in self._features.values() if len(subjects) > 1 else ():
            moments = [(payload, microseconds(as_of)) for payload, as_of in subjects]
            starts = [(start, at) for payload, at in moments if (start := measure.start_of(payload))]
            joined = [(entity, at) for payload, at in moments for _, entity in entities_in(payload, measure.fields)]
            history.read_ahead(starts, measure.depth, joined)

    def read(
        self, stat: str, payload: dict[str, Any], as_of: datetime, own: Sequence[Version], name: str | None
    ) -> FeatureReading | str:
        """Return an event's reading or, as text, why there is none. Its transaction, `name`, has the versions `own`."""
        measure, history = self._features[stat]
        if (start := measure.start_of(payload)) is None:
            return measure.why_no_entity(payload)
        walk = Walk(measure, start, microseconds(as_of), NOW)
        return (
            history.count(walk, [each.position for each in own], name) if measure.is_received else history.count(walk)
        )

    def add(self, name: str, earlier: Sequence[Version], new: Version) -> None:
        """Count a version that is about to be stored."""
        for history in {history for _, history in self._features.values()}:
            history.add(name, [*earlier, new])
