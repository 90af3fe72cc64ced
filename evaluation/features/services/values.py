"""Reads features' values from the ledger."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, Self

from core.db.bulk import batched
from core.errors import Rejected
from evaluation.features.aggregates import FeatureReading, aggregate, counting_for
from evaluation.features.equality import entity_hash, entity_of
from evaluation.features.history import Counting, EntityHistory, Version, window_start
from evaluation.features.services import entity_index
from evaluation.models import Decision
from evaluation.pipeline import StatSource
from rules.engine.paths import value_at
from rules.models import Feature
from rules.policy import Policy, ServedFeature

# A cast payload, and the moment as of which its features are wanted.
Subject = tuple[dict[str, Any], datetime]
Period = tuple[datetime, datetime]
# As `entity_index.entity_versions`, for one organisation.
VersionSource = Callable[[int, Collection[int], datetime, datetime], Iterable[Version]]

SCAN_BATCH = 2000
# An entity with more versions than this is worth the bookkeeping that saves going through them again.
BUSY = 32


class StatUnavailable(Rejected):
    """A feature cannot be computed for this event."""


class StatReader:
    """Features' values for a set of events, with one query for each entity key however many events there are."""

    def __init__(
        self,
        org_id: int,
        features: Collection[ServedFeature],
        indexes: Mapping[str, int],
        subjects: Sequence[Subject],
        indexed: VersionSource | None = None,
    ) -> None:
        self._org_id, self._indexes, self._subjects = org_id, indexes, subjects
        self._indexed = indexed or partial(entity_index.entity_versions, org_id)
        self._features = {feature.stat: feature for feature in features}
        self._histories: dict[str, EntityHistory] = {}
        self._loaded: set[str] = set()  # the entity keys that are loaded for the present subjects
        self._held: dict[tuple[str, str], Period] = {}  # by key and entity: the period that is loaded
        self._countings: dict[str, Counting] = {}
        self._added: list[Version] = []

    @classmethod
    def under(cls, policy: Policy, subjects: Sequence[Subject], stats: Collection[str] | None = None) -> Self:
        """For these active features or, by default, for those that the policy's own rules and candidates name."""
        features = policy.served_features if stats is None else [policy.features[stat] for stat in stats]
        return cls(policy.org_id, features, policy.entity_keys, subjects)

    @property
    def size(self) -> int:
        """How many versions are in memory."""
        return sum(history.size for history in self._histories.values())

    def move_on(self, subjects: Sequence[Subject]) -> None:
        """Take other subjects, once all that was added is stored. Busy entities' histories are not read again."""
        self._subjects, self._loaded, self._added = subjects, set(), []
        # The others are read again together, which takes fewer queries than a gap for each.
        self._held = {(k, e): held for (k, e), held in self._held.items() if self._histories[k].size_of(e) > BUSY}

    def add(self, version: Version) -> None:
        """Count a version that the ledger may not give, such as one decided earlier in the same batch."""
        self._added.append(version)
        for history in self._histories.values():
            history.add(version)

    def source(self, payload: dict[str, Any], as_of: datetime) -> StatSource:
        return partial(self._value, payload, as_of)

    def read(self, stat: str, payload: dict[str, Any], as_of: datetime) -> FeatureReading:
        """The payload and time must be among the subjects."""
        if (feature := self._features.get(stat)) is None:
            raise StatUnavailable(f"The feature stat[{stat}] is not active.")
        key = feature.entity_key
        if (entity := entity_of(payload, key)) is None:
            fault = "is missing or null" if value_at(payload, key) is None else "must not be an array or an object"
            raise StatUnavailable(f"stat[{stat}] needs the field '{key}', which {fault}.")
        history = self._histories[key] if key in self._loaded else self._load(key)
        is_count = feature.aggregation_type == Feature.Aggregation.COUNT
        if is_count and len(self._subjects) > 1 and history.size_of(entity) > BUSY:
            if stat not in self._countings:
                self._countings[stat] = counting_for(feature)
            matched = history.count(entity, self._countings[stat], as_of)
            return FeatureReading(matched, matched)
        return aggregate(feature, history.within(entity, window_start(as_of, feature.window_seconds), as_of), as_of)

    def _value(self, payload: dict[str, Any], as_of: datetime, stat: str) -> Any:
        return self.read(stat, payload, as_of).value

    def _load(self, key: str) -> EntityHistory:
        features = [feature for feature in self._features.values() if feature.entity_key == key]
        paths = {f.source_field for f in features if f.source_field} | {c["field"] for f in features for c in f.filters}
        entities = {entity for payload, _ in self._subjects if (entity := entity_of(payload, key)) is not None}
        wanted = reach(features, [as_of for _, as_of in self._subjects])
        history = self._histories.setdefault(key, EntityHistory(key, paths))
        lacking: defaultdict[Period, set[str]] = defaultdict(set)
        for entity in entities:
            gaps, self._held[key, entity] = _gaps(self._held.get((key, entity)), wanted)
            for gap in gaps:
                lacking[gap].add(entity)
        for period, named in lacking.items():
            for version in self._stored(key, named, period):
                history.add(version)
        for version in self._added:
            history.add(version)
        self._loaded.add(key)
        return history

    def _stored(self, key: str, entities: set[str], period: Period) -> Iterable[Version]:
        if key in self._indexes:
            return self._indexed(self._indexes[key], list(map(entity_hash, entities)), *period)
        return _scan(self._org_id, key, entities, *period)


def _gaps(held: Period | None, wanted: Period) -> tuple[list[Period], Period]:
    """What must be read, and the period that is held after that."""
    if held is None or held[1] < wanted[0] or wanted[1] < held[0]:
        return [wanted], wanted
    ends = [(wanted[0], held[0]), (held[1], wanted[1])]
    return [(since, until) for since, until in ends if since < until], (min(*held, *wanted), max(*held, *wanted))


def reach(features: Collection[ServedFeature], times: Collection[datetime]) -> tuple[datetime, datetime]:
    """The period that holds these features' windows as of all these times."""
    return window_start(min(times), max(feature.window_seconds for feature in features)), max(times)


def version_of(decision: Decision, payload: dict[str, Any]) -> Version:
    times = decision.effective_at, decision.observed_at
    return Version(decision.is_terminal, *times, decision.event_version, decision.transaction_id, payload)


def _scan(org_id: int, key: str, entities: set[str], since: datetime, until: datetime) -> Iterator[Version]:
    """What the index would give, for a draft whose entity key has none yet."""
    decisions = Decision.objects.for_org(org_id).order_by()
    in_range = decisions.filter(effective_at__gte=since, effective_at__lt=until).values_list(
        "transaction_id", "payload"
    )
    named = [name for name, payload in in_range.iterator(SCAN_BATCH) if entity_of(json.loads(payload), key) in entities]
    for batch in batched(named, SCAN_BATCH):
        for decision in decisions.filter(transaction_id__in=batch):
            yield version_of(decision, decision.event_data)
