"""Reads features' values as the ledger stands now: for live decisions, imports, previews and dry runs."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from django.conf import settings
from django.db import connection

from core.errors import Rejected
from evaluation.features.equality import as_number, entity_of
from evaluation.features.services.busy_entities import (
    BusyEntities,
    BusyEntity,
    busy_entities,
    histories_catch_up,
    histories_load,
)
from evaluation.features.services.entity_index import Entity, EntityIndex
from evaluation.features.services.graph_values import GraphReader
from evaluation.features.spans import FeatureReading, Measure, Version, microseconds
from evaluation.features.windows import Window, windows_update
from evaluation.pipeline import StatSource
from rules.policy import Policy, ServedFeature

# A cast payload, and the moment as of which its features are wanted.
Subject = tuple[dict[str, Any], datetime]
# By stat: its reading or, as text, why there is none.
Readings = Mapping[str, FeatureReading | str]

# An entity with more events than this in its window is kept in memory between decisions.
BUSY = 64


class StatUnavailable(Rejected):
    """A feature cannot be computed for this event."""


def not_active(stat: str) -> str:
    return f"The feature stat[{stat}] is not active."


def over_limit(stat: str) -> str:
    return f"stat[{stat}] has more than {settings.BUSY_EVENTS:,} events for this entity."


class StatReader:
    """Features' values for a group of events, read in a few queries however many events and features there are."""

    def __init__(
        self,
        index: EntityIndex,
        features: Collection[ServedFeature],
        key_ids: Mapping[str, int],
        cache: BusyEntities = busy_entities,
    ) -> None:
        self._index, self._cache, self._key_ids = index, cache, key_ids
        self._measures = {feature.stat: Measure(feature) for feature in features if not feature.graph_config}
        self._paths = {feature.entity_key for feature in features if not feature.graph_config}
        self.graphs = GraphReader(index, features)
        self._quiet: dict[tuple[str, str], Window] = {}  # by stat and entity
        self._windows: dict[Entity, Collection[Window]] = {}
        self._busy: dict[Entity, BusyEntity] = {}
        self._changed: set[Entity] = set()

    def load(self, subjects: Sequence[Subject], *, seconds: float = -1) -> None:
        """Read the histories that these subjects need. Call `close` afterwards, whatever happens.

        Raises NoTurn if another thread is using one of them, and has not finished within `seconds`.
        """
        times: defaultdict[Entity, defaultdict[tuple[str, str], list[int]]] = defaultdict(partial(defaultdict, list))
        for payload, as_of in subjects:
            moment = microseconds(as_of)
            for stat, measure in self._measures.items():
                if key := measure.entity_of(payload):
                    times[self._entity(measure.feature.entity_key, key)][stat, key].append(moment)
        self._load_quiet({entity: each for entity, each in times.items() if entity not in self._cache})
        for entity in sorted(times.keys() - self._windows.keys()):
            self._busy[entity] = self._cache.take(entity, seconds)
        if self._busy:
            self._load_busy(times)
        self.graphs.load(subjects)

    def read(
        self, stat: str, payload: dict[str, Any], as_of: datetime, own: Sequence[Version] = (), name: str | None = None
    ) -> FeatureReading:
        """Return a subject's reading. `own` holds the versions that its transaction, `name`, has already."""
        if stat in self.graphs:
            if isinstance(reading := self.graphs.read(stat, payload, as_of, own, name), str):
                raise StatUnavailable(reading)
            return reading
        if (measure := self._measures.get(stat)) is None:
            raise StatUnavailable(not_active(stat))
        if (key := measure.entity_of(payload)) is None:
            raise StatUnavailable(measure.why_no_entity(payload))
        moment = microseconds(as_of)
        if (window := self._quiet.get((stat, key))) is None:
            window = self._busy[self._entity(measure.feature.entity_key, key)].window(measure, key, moment)
        if window.is_over_limit:
            raise StatUnavailable(over_limit(stat))
        return window.read(measure, moment, own)

    def source(self, payload: dict[str, Any], as_of: datetime, own: Sequence[Version], name: str) -> StatSource:
        return lambda stat: self.read(stat, payload, as_of, own, name).value

    def add(self, earlier: Sequence[Version], new: Version) -> list[Entity]:
        """Count a version that is about to be stored, and return the busy entities that it concerns."""
        versions = [*earlier, new]
        named = {self._entity(p, key) for p in self._paths for each in versions if (key := entity_of(each.payload, p))}
        for entity in named:
            windows_update(self._windows.get(entity, ()), earlier, versions)
        self._changed.update(busy := [entity for entity in named if entity in self._busy])
        return busy

    def close(self, committed: Mapping[Entity, int] | None) -> None:
        """Give back the busy entities. `committed` has the id of the last decision added to each.

        None means that what this reader saw may not last, so its histories are not kept.
        """
        for entity, busy in self._busy.items():
            if committed is None or (entity in self._changed and entity not in committed):
                busy.windows = {}
            elif entity in self._changed:
                busy.newest_id = committed[entity]
            self._cache.give_back(entity, busy)
        self._busy = {}

    def _entity(self, path: str, key: str) -> Entity:
        return Entity(self._key_ids[path], as_number(key))

    def _load_quiet(self, times: Mapping[Entity, Mapping[tuple[str, str], list[int]]]) -> None:
        """Read just the windows that are needed, leaving out the entities that turn out to be busy."""
        windows = {
            entity: {
                (stat, key): Window(self._measures[stat], key, min(at), max(at)) for (stat, key), at in each.items()
            }
            for entity, each in times.items()
        }
        wanted = [(entity, *_whole_period(each.values())) for entity, each in windows.items()]
        readers: defaultdict[int, list[Window]] = defaultdict(list)  # by decision
        for (entity, each), ids in zip(windows.items(), self._index.ids_between(wanted, BUSY + 1), strict=True):
            if len(ids) > BUSY:
                continue
            self._quiet |= each
            self._windows[entity] = each.values()
            for pk in ids:
                readers[pk] += each.values()
        for versions in self._index.transactions(readers):
            for window in {id(w): w for version in versions for w in readers.get(version.position, ())}.values():
                window.add(versions)

    def _load_busy(self, times: Mapping[Entity, Mapping[tuple[str, str], list[int]]]) -> None:
        histories_catch_up(self._index, self._busy)
        for entity, busy in self._busy.items():
            for (stat, key), moments in times[entity].items():
                for moment in moments:
                    busy.window(self._measures[stat], key, moment)
            self._windows[entity] = busy.windows.values()
        histories_load(self._index, self._busy)


def readings_now(
    org_id: int,
    features: Collection[ServedFeature],
    key_ids: Mapping[str, int],
    subjects: Sequence[Subject],
    *,
    transaction_id: str | None = None,
) -> list[Readings]:
    """Return each subject's readings, with all that is stored known. They may all be versions of one transaction."""
    index = EntityIndex(org_id)
    own = next(index.transactions_named([transaction_id]), []) if transaction_id and features else []
    reader, is_sound = StatReader(index, features, key_ids), False
    try:
        reader.load(subjects)
        found: list[Readings] = [
            {f.stat: _read(reader, f.stat, subject, own) for f in features} for subject in subjects
        ]
        is_sound = not connection.in_atomic_block
    finally:
        reader.close({} if is_sound else None)
    return found


def sources_under(
    policy: Policy, subjects: Sequence[Subject], stats: Collection[str] | None = None, transaction_id: str | None = None
) -> list[StatSource]:
    """Return a source for each subject: of these active features or, by default, of those that the policy names."""
    features = policy.served_features if stats is None else [policy.features[stat] for stat in stats]
    found = readings_now(policy.org_id, features, policy.entity_keys, subjects, transaction_id=transaction_id)
    return [partial(stat_in, readings) for readings in found]


def stat_in(readings: Readings, stat: str) -> Any:
    """Return a stat's value, or raise StatUnavailable. With the readings given, this is a StatSource."""
    if isinstance(reading := readings.get(stat) or not_active(stat), str):
        raise StatUnavailable(reading)
    return reading.value


def _read(reader: StatReader, stat: str, subject: Subject, own: Sequence[Version]) -> FeatureReading | str:
    try:
        return reader.read(stat, *subject, own)
    except StatUnavailable as error:
        return str(error)


def _whole_period(windows: Collection[Window]) -> tuple[int, int]:
    starts, ends = zip(*(window.period for window in windows), strict=True)
    return min(starts), max(ends)
