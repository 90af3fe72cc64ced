"""Features' values for thousands of events at once, holding only so much of their history at a time."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence

from evaluation.features.aggregates import FeatureReading
from evaluation.features.equality import entity_hash, entity_of
from evaluation.features.services.values import StatReader, StatUnavailable, Subject, reach
from evaluation.models import Mention
from rules.policy import Policy, ServedFeature

# By stat: its reading or, as text, why there is none.
Readings = dict[str, FeatureReading | str]

# No more is held unless one entity alone has more in two windows; a live decision must read half of those too.
MAX_HISTORY = 20_000


def readings_for(
    policy: Policy, stats: Collection[str], subjects: Sequence[Subject], *, pause: Callable[[], None]
) -> list[Readings]:
    """One item for each subject. `pause` is called between subjects, and may raise to end the work."""
    found: list[Readings] = [{} for _ in subjects]
    by_key: defaultdict[str | None, list[str]] = defaultdict(list)
    for stat in stats:
        by_key[policy.features[stat].entity_key if stat in policy.features else None].append(stat)
    for key, named in by_key.items():
        features = [policy.features[stat] for stat in named] if key else []
        for group in _Grouper(policy, features, subjects).groups():
            reader = StatReader(policy.org_id, features, policy.entity_keys, [subjects[n] for n in group])
            for n in group:
                pause()
                found[n] |= {stat: _read(reader, stat, subjects[n]) for stat in named}
    return found


def _read(reader: StatReader, stat: str, subject: Subject) -> FeatureReading | str:
    try:
        return reader.read(stat, *subject)
    except StatUnavailable as error:
        return str(error)


class _Grouper:
    """Halves the subjects, first by entity and then by time, until each group's history is small enough to load."""

    def __init__(self, policy: Policy, features: Sequence[ServedFeature], subjects: Sequence[Subject]) -> None:
        self._policy, self._features = policy, features
        self._times = [as_of for _, as_of in subjects]
        self._entities = [entity_of(payload, features[0].entity_key) if features else None for payload, _ in subjects]

    def groups(self) -> Iterator[list[int]]:
        """Positions among the subjects."""
        yield [n for n, entity in enumerate(self._entities) if entity is None]
        if named := [n for n, entity in enumerate(self._entities) if entity is not None]:
            yield from self._divide(sorted(named, key=self._times.__getitem__))

    def _divide(self, group: list[int]) -> Iterator[list[int]]:
        entities = list(dict.fromkeys(self._entities[n] for n in group))
        first, last = self._times[group[0]], self._times[group[-1]]
        in_one_window = reach(self._features, [last])[0] <= first
        if (len(entities) == 1 and in_one_window) or self._fits(group):
            yield group
            return
        if len(entities) > 1:
            some = set(entities[: len(entities) // 2])
            half = {n for n in group if self._entities[n] in some}
        else:
            half = set(group[: len(group) // 2])
        yield from self._divide([n for n in group if n in half])
        yield from self._divide([n for n in group if n not in half])

    def _fits(self, group: list[int]) -> bool:
        since, until = reach(self._features, [self._times[n] for n in group])
        mentions = Mention.objects.for_org(self._policy.org_id).filter(
            entity_key_id=self._policy.entity_keys.get(self._features[0].entity_key, 0),
            value_hash__in={entity_hash(entity) for n in group if (entity := self._entities[n])},
            effective_at__gte=since,
            effective_at__lt=until,
        )
        return not mentions[MAX_HISTORY:].exists()
