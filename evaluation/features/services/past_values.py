"""Reads features' values for stored decisions, each as of its own time and its own place in the ledger.

A block of decisions is its own history for the most part, so only what lies outside it is read, and only once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Field, QuerySet
from django.db.models.expressions import RawSQL

from core.db.bulk import batched
from core.storable_json import read_stored_json
from evaluation.features.equality import as_number, spellings
from evaluation.features.services.entity_index import Entity, EntityIndex, version_columns, version_of
from evaluation.features.services.graph_past_values import past_graph_readings
from evaluation.features.services.values import not_active, over_limit
from evaluation.features.spans import FeatureReading, Measure, Span, Version
from evaluation.features.sweep import Sweep
from evaluation.models import Decision
from rules.engine import FieldError
from rules.policy import Policy, ServedFeature

# A block has this many decisions for one feature, and fewer for several, which keeps its memory the same.
BLOCK, SMALLEST_BLOCK = 100_000, 5000
ENTITIES_AT_ONCE = 1000
ROWS_BETWEEN_PAUSES = 5000
# Up to this many spans, going through them all for each decision is quicker than a sweep.
FEW_SPANS = 48
FEW_WINDOWS = 4

Row = tuple[Any, ...]  # it starts with the decision's id, its transaction and its payload's text


class PastReadings(NamedTuple):
    """Each list has an item for each row."""

    times: list[int]  # effective, in microseconds
    by_stat: dict[str, list[FeatureReading | str]]  # as text, why there is no reading

    def of_row(self, place: int) -> dict[str, FeatureReading | str]:
        return {stat: readings[place] for stat, readings in self.by_stat.items()}


def block_size(stat_count: int) -> int:
    return max(BLOCK // max(stat_count, 1), min(BLOCK, SMALLEST_BLOCK))


def rows_of(decisions: QuerySet[Decision]) -> list[Row]:
    """Read decisions in the form that `past_readings` takes. The queryset must join no other table."""
    columns = [RawSQL(column, (), Field()) for column in version_columns()]  # noqa: S611 - our own names
    return list(decisions.values_list(*columns))


def past_readings(
    policy: Policy, stats: Collection[str], rows: Sequence[Row], *, pause: Callable[[], None] = lambda: None
) -> PastReadings:
    """Compute the policy's features for the rows. `pause` is called now and then, and may raise to end the work."""
    features = [policy.features[stat] for stat in stats if stat in policy.features]
    block = _Block(policy, [each for each in features if not each.graph_config], rows, pause)
    block.read()
    by_stat = {each.measure.feature.stat: each.readings for each in block.columns}
    if graph_features := [each for each in features if each.graph_config]:
        by_stat |= past_graph_readings(policy, graph_features, rows, block.times, pause)
    return PastReadings(block.times, {stat: by_stat.get(stat) or [not_active(stat)] * len(rows) for stat in stats})


class _Column:
    """One feature's work on a block."""

    def __init__(self, feature: ServedFeature, size: int) -> None:
        self.measure = Measure(feature)
        self.readings: list[FeatureReading | str] = [""] * size
        self.spans: defaultdict[str, list[Span]] = defaultdict(list)  # by entity
        self.places: defaultdict[str, list[int]] = defaultdict(list)  # of the rows that name each entity
        self.withdrawn: defaultdict[str, Counter[Span]] = defaultdict(Counter)

    def add(self, versions: Sequence[Version], entities: Collection[str], *, first_is_counted: bool) -> None:
        """Count a transaction for these entities, in place of its first version if that was taken to be alone."""
        for entity, span in self.measure.spans(versions):
            if entity in entities:
                self.spans[entity].append(span)
        for entity, span in self.measure.spans(versions[:1]) if first_is_counted else ():
            if entity in entities:
                self.withdrawn[entity][span] += 1

    def periods(self, entity: str, times: Sequence[int]) -> list[tuple[int, int]]:
        """Return the effective times that the entity needs. A stray date must not bring in all the time between."""
        own, period = [times[place] for place in self.places[entity]], self.measure.period
        first, last = min(own), max(own)
        return (
            [period(first, last)]
            if last - first <= FEW_WINDOWS * self.measure.window
            else [period(at, at) for at in own]
        )

    def refuse(self, entities: set[str]) -> set[str]:
        """Give these entities' rows no reading, as live decisions would have none, and return the entities."""
        for entity in entities:
            for place in self.places[entity]:
                self.readings[place] = over_limit(self.measure.feature.stat)
        return entities

    def compute(self, entity: str, rows: Sequence[Row], times: Sequence[int]) -> None:
        """Give the entity's rows their readings, and let go of its spans."""
        spans, measure, readings = self.spans.pop(entity, []), self.measure, self.readings
        if withdrawn := self.withdrawn.pop(entity, None):
            spans = list((Counter(spans) - withdrawn).elements())
        if len(spans) > FEW_SPANS:
            aggregate = measure.new_aggregate()
            by_position = Sweep(by_time := Sweep(aggregate))
            for after, before, start, end, value in spans:
                by_position.add((after + 1, before, (start, end, value)))
            for place in self.places[entity]:
                by_position.move_to(rows[place][0])
                by_time.move_to(times[place])
                readings[place] = measure.reading(aggregate, times[place])
            return
        for place in self.places[entity]:
            position, as_of, aggregate = rows[place][0], times[place], measure.new_aggregate()
            for after, before, start, end, value in spans:
                if start <= as_of < end and after < position < before:
                    aggregate.add(value)
            readings[place] = measure.reading(aggregate, as_of)


class _Block:
    def __init__(
        self, policy: Policy, features: Sequence[ServedFeature], rows: Sequence[Row], pause: Callable[[], None]
    ) -> None:
        self.policy, self.rows, self.pause, self.index = policy, rows, pause, EntityIndex(policy.org_id)
        self.columns = [_Column(feature, len(rows)) for feature in features]
        self.times: list[int] = []
        self.counted: set[int] = set()  # the decisions whose spans have been made from the rows

    def read(self) -> None:
        self._go_through_rows()
        for path in {column.measure.feature.entity_key for column in self.columns}:
            columns = [column for column in self.columns if column.measure.feature.entity_key == path]
            named = sorted({as_number(entity) for column in columns for entity in column.places})
            for keys in batched(named, ENTITIES_AT_ONCE):
                self.pause()
                self._finish(self.policy.entity_keys.get(path, 0), keys, columns)

    def _go_through_rows(self) -> None:
        cast = self.policy.caster.apply if self.policy.document["casts"] else None
        columns = [(each.measure, each.spans, each.places, each.readings) for each in self.columns]
        for place, (pk, _, text, is_terminal, effective_at, observed_at, may_have_others) in enumerate(self.rows):
            if not place % ROWS_BETWEEN_PAUSES:
                self.pause()
            stored = today = read_stored_json(text)
            version = version_of(pk, stored, is_terminal, effective_at, observed_at)
            self.times.append(version.effective_at)
            if cast:  # the history is as it was stored, but the event is looked up as today's field types have it
                with suppress(FieldError):
                    today = cast(stored).stored
            if not may_have_others:
                self.counted.add(pk)
            for measure, spans, places, readings in columns:
                if entity := measure.entity_of(today):
                    places[entity].append(place)
                else:
                    readings[place] = measure.why_no_entity(today)
                if today is not stored:
                    entity = measure.entity_of(stored)
                if entity and not may_have_others and (span := measure.span(version, pk)):
                    spans[entity].append(span)

    def _finish(self, key_id: int, keys: Sequence[str], columns: Sequence[_Column]) -> None:
        """Read the rest of these entities' histories, and compute their rows."""
        named = [{each for key in keys for each in spellings(key) if each in column.places} for column in columns]
        periods: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for column, entities in zip(columns, named, strict=True):
            for entity in entities:
                periods[as_number(entity)] += column.periods(entity, self.times)
        wanted = [(Entity(key_id, key), *period) for key, each in periods.items() for period in _merged(each)]
        limit = settings.BUSY_EVENTS + len(self.rows)
        found = self.index.ids_between(wanted, limit + 1)
        if too_busy := {entity.key for (entity, _, _), ids in zip(wanted, found, strict=True) if len(ids) > limit}:
            found = [ids for (entity, _, _), ids in zip(wanted, found, strict=True) if entity.key not in too_busy]
            for column, entities in zip(columns, named, strict=True):
                entities -= column.refuse({each for each in entities if as_number(each) in too_busy})
        for versions in self.index.transactions(set().union(*found) - self.counted):
            for column, entities in zip(columns, named, strict=True):
                column.add(versions, entities, first_is_counted=versions[0].position in self.counted)
        for column, entities in zip(columns, named, strict=True):
            for entity in entities:
                column.compute(entity, self.rows, self.times)


def _merged(periods: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join the periods that overlap."""
    first, *others = sorted(periods)
    merged = [first]
    for since, until in others:
        if since <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(until, merged[-1][1])
        else:
            merged.append((since, until))
    return merged
