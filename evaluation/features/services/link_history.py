"""The part of the graph that some walks need, read from the ledger once and shared between them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from core.db.bulk import batched
from evaluation.features.links import LinkedEntity, link_hash
from evaluation.features.services.entity_index import EntityIndex
from evaluation.features.services.link_index import Link, LinkSearch, links_within
from evaluation.features.spans import FeatureReading, Version
from evaluation.features.walks import GraphMeasure, LinkedVersion, TooManyNodes, Walk

Period = tuple[int, int]  # effective times, both included
FieldValue = tuple[int, str]  # a graph field's id, and an entity's text

# Reading ahead only saves queries. It stops after this many links, and leaves the rest to each walk.
MOST_READ_AHEAD = 20_000
MOST_KEPT = 300_000  # links and versions' entities; past that, all is forgotten before the next walk
VERSIONS_AT_ONCE = 1000


class _Read(NamedTuple):
    period: Period
    links: list[Link]
    is_whole: bool

    def covers(self, period: Period) -> bool:
        return self.is_whole and self.period[0] <= period[0] and period[1] <= self.period[1]

    def within(self, period: Period) -> list[Link]:
        return self.links[bisect_left(self.links, (period[0],)) : bisect_left(self.links, (period[1] + 1,))]


_UNREAD = _Read((0, 0), [], is_whole=False)


class LinkHistory:
    """Serves every feature that has this one's window, inclusion policy and graph fields."""

    def __init__(self, index: EntityIndex, measure: GraphMeasure) -> None:
        self._index, self._measure = index, measure
        self._key_ids: defaultdict[str, list[int]] = defaultdict(list)  # by entity type
        for key_id, _, entity_type in measure.fields:
            self._key_ids[entity_type].append(key_id)
        self._reads: dict[FieldValue, _Read] = {}
        self._versions: dict[int, LinkedVersion | None] = {}  # by id; None if it has been deleted
        self._weight = 0
        self._expected: Period | None = None  # all that the coming walks can need
        # Transactions that have versions which are not stored yet: by name, by entity, and their stored versions.
        self._unstored: dict[str, list[LinkedVersion]] = {}
        self._unstored_names: defaultdict[LinkedEntity, set[str]] = defaultdict(set)
        self._replaced: set[int] = set()

    def read_ahead(
        self, starts: Sequence[tuple[LinkedEntity, int]], depth: int, joined: Iterable[tuple[LinkedEntity, int]] = ()
    ) -> None:
        """Read, in a few queries, what walks from these entities at these times will need.

        `joined` holds the entities that versions which are not stored yet may lead to.
        """
        self._forget_if_full()
        wanted, left = self._periods(starts), MOST_READ_AHEAD
        self._expected = _hull(wanted.values()) if wanted else None
        reached = self._periods(joined)
        for _ in range(depth):
            periods = {value: period for entity, period in wanted.items() for value in self._values([entity])}
            unread = {value: period for value, period in periods.items() if not self._read_of(value).covers(period)}
            self._read_links(unread, left)
            ids = {
                value: [pk for _, pk in read.within(period)]
                for value, period in periods.items()
                if (read := self._read_of(value)).is_whole
            }
            self._read_versions({pk for each in ids.values() for pk in each})
            if (left := left - sum(len(self._reads[value].links) for value in periods)) < 0:
                return
            for value, each in ids.items():
                for entity in set().union(*(version.entities for pk in each if (version := self._versions[pk]))):
                    reached[entity] = _hull([periods[value], reached.get(entity, periods[value])])
            wanted = {
                entity: period
                for entity, period in reached.items()
                if not all(self._read_of(value).covers(period) for value in self._values([entity]))
            }

    def add(self, name: str, versions: Sequence[Version]) -> None:
        """Count a transaction whose last version is about to be stored, given all its versions."""
        self._unstored[name] = linked = self._measure.linked(versions)
        self._replaced.update(version.position for version in versions)
        for version in linked:
            for entity in version.entities:
                self._unstored_names[entity].add(name)

    def count(self, walk: Walk, own_ids: Collection[int] = (), own_name: str | None = None) -> FeatureReading | str:
        """Finish a walk, leaving out one transaction. Return its reading or, as text, why there is none."""
        self._forget_if_full()
        period = self._measure.period(walk.as_of, walk.as_of)
        try:
            while walk.frontier:
                for some in batched(
                    self._linked_ids(walk, period).difference(own_ids) - self._replaced, VERSIONS_AT_ONCE
                ):
                    self._read_versions(some)
                    for pk in some:
                        if version := self._versions[pk]:
                            walk.offer(pk, version)
                for name in {n for each in walk.frontier for n in self._unstored_names.get(each, ())} - {own_name}:
                    for version in self._unstored[name]:
                        walk.offer((name, version.position), version)
                walk.next_round()
        except TooManyNodes as error:
            return str(error)
        return walk.reading()

    def _linked_ids(self, walk: Walk, period: Period) -> set[int]:
        """Return the stored versions in the period that are linked to the walk's frontier. Raises TooManyNodes."""
        values, most = self._values(walk.frontier), walk.measure.most_links
        # The later walks will want the same entities, so a longer period is tried first.
        for attempt in dict.fromkeys([self._widened(period), period]):
            unread = [value for value in values if not self._read_of(value).covers(period)]
            # What is known already may be too much. That keeps a shared entity from being read for every walk.
            if not unread or sum(len(self._read_of(value).within(period)) for value in values) > most:
                break
            self._read_links(dict.fromkeys(unread, attempt), most)
        links = [self._read_of(value).within(period) for value in values]
        if sum(map(len, links)) > most:
            raise walk.too_many_links()
        return {pk for each in links for _, pk in each}

    def _widened(self, period: Period) -> Period:
        (since, until), window = period, self._measure.window
        first, last = _hull([period, self._expected or period])
        return max(first, since - window), min(last, until + window)

    def _periods(self, moments: Iterable[tuple[LinkedEntity, int]]) -> dict[LinkedEntity, Period]:
        periods: dict[LinkedEntity, Period] = {}
        for entity, as_of in moments:
            period = self._measure.period(as_of, as_of)
            periods[entity] = _hull([period, periods.get(entity, period)])
        return periods

    def _values(self, entities: Iterable[LinkedEntity]) -> list[FieldValue]:
        return [(key_id, entity.text) for entity in entities for key_id in self._key_ids[entity.type]]

    def _read_of(self, value: FieldValue) -> _Read:
        return self._reads.get(value, _UNREAD)

    def _read_links(self, periods: Mapping[FieldValue, Period], most: int) -> None:
        searches = [LinkSearch(key_id, link_hash(text), *period) for (key_id, text), period in periods.items()]
        found = links_within(self._index, searches, most)
        for (value, period), (links, is_whole) in zip(periods.items(), found, strict=True):
            self._weight += 1 + len(links) - len(self._read_of(value).links)
            self._reads[value] = _Read(period, links, is_whole)

    def _read_versions(self, ids: Iterable[int]) -> None:
        unread = [pk for pk in ids if pk not in self._versions]
        self._versions |= dict.fromkeys(unread)
        for versions in self._index.transactions(unread):
            for version in self._measure.linked(versions):
                self._versions[version.position] = version
                self._weight += 1 + len(version.entities)

    def _forget_if_full(self) -> None:
        if self._weight > MOST_KEPT:
            self._reads, self._versions, self._weight = {}, {}, 0


def _hull(periods: Iterable[Period]) -> Period:
    starts, ends = zip(*periods, strict=True)
    return min(starts), max(ends)
