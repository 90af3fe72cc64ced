"""Keeps the histories of busy entities in this process, so that a decision reads only what is new.

An entity's decisions take turns, so they are committed in the order of their ids. Whatever has a higher id than the
newest that a history has seen is therefore all that it lacks.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from operator import attrgetter

from django.conf import settings

from evaluation.features.services.entity_index import Entity, EntityIndex
from evaluation.features.spans import SECOND, Measure, microseconds
from evaluation.features.windows import Window, windows_update
from evaluation.turns import NoTurn
from rules.models import EntityKey

logger = logging.getLogger(__name__)

SHORTEST_STRETCH = 600 * SECOND
MOST_NEW_DECISIONS = 20_000  # a history that is further behind is read afresh
IDLE_SECONDS, IDLE_SECONDS_IF_LARGE = 3600, 30
WINDOW_WEIGHT = 50  # an empty window takes about the memory of this many events


class BusyEntity:
    """One entity's windows. Only the thread that holds `lock` may use them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.windows: dict[Hashable, Window] = {}
        self.newest_id = self.purge_count = self.weight = 0
        self.used_at = 0.0
        self.unloaded: list[Window] = []

    def window(self, measure: Measure, entity: str, as_of: int) -> Window:
        """Return the window that covers this time. A new one is empty until `histories_load` has run.

        Time is cut into fixed stretches, each with a window of its own. So no window has to grow or be trimmed, and an
        event with a stray date does not disturb the present one.
        """
        length = max(measure.window, SHORTEST_STRETCH)
        first = as_of - as_of % length
        if (window := self.windows.get(key := (measure.signature, entity, first))) is None:
            window = self.windows[key] = Window(measure, entity, first, first + length - 1)
            self.unloaded.append(window)
        window.used_at = time.monotonic()
        return window

    def forget(self, windows: Iterable[Window]) -> None:
        unwanted = set(map(id, windows))
        self.windows = {key: window for key, window in self.windows.items() if id(window) not in unwanted}

    def present_weight(self) -> int:
        return WINDOW_WEIGHT + sum(WINDOW_WEIGHT + len(window) for window in self.windows.values())

    def trim(self) -> None:
        """Drop the windows that are not loaded, have grown too large or are idle. A large history idles sooner."""
        limit = settings.BUSY_EVENTS
        idle_since = time.monotonic() - (IDLE_SECONDS if self.present_weight() <= limit else IDLE_SECONDS_IF_LARGE)
        spent = (window for window in self.windows.values() if window.used_at < idle_since or len(window) > limit)
        self.forget([*self.unloaded, *spent])
        self.unloaded = []


class BusyEntities:
    """The entities that were used most recently: the largest, and `PRECEDENT_BUSY_EVENTS` events' worth of others.

    If the largest counted too, it could push out every other entity, and be pushed out by each of them in turn.
    """

    def __init__(self) -> None:
        self._entities: OrderedDict[Entity, BusyEntity] = OrderedDict()
        self._lock, self._weight, self._largest = threading.Lock(), 0, BusyEntity()

    def __contains__(self, entity: Entity) -> bool:
        return entity in self._entities

    def take(self, entity: Entity, seconds: float) -> BusyEntity:
        """Lock an entity's history, which may be empty. Take several in sorted order, and give each one back."""
        with self._lock:
            busy = self._entities.setdefault(entity, BusyEntity())
            self._entities.move_to_end(entity)
        if not busy.lock.acquire(timeout=seconds):
            raise NoTurn
        return busy

    def give_back(self, entity: Entity, busy: BusyEntity) -> None:
        busy.trim()
        with self._lock:
            if self._entities.get(entity) is busy:
                before, busy.weight, busy.used_at = busy.weight, busy.present_weight(), time.monotonic()
                self._weight += busy.weight - before
                self._largest = max(self._largest, busy, key=attrgetter("weight"))
            while self._weight - self._largest.weight > settings.BUSY_EVENTS:
                self._drop_oldest()
        busy.lock.release()

    def clear(self) -> None:
        with self._lock:
            self._entities.clear()
            self._weight, self._largest = 0, BusyEntity()

    def _drop_oldest(self) -> None:
        _, oldest = self._entities.popitem(last=False)
        self._weight -= oldest.weight
        if oldest is self._largest:
            self._largest = max(self._entities.values(), key=attrgetter("weight"), default=BusyEntity())
        if oldest.weight > settings.BUSY_EVENTS / 20 and time.monotonic() - oldest.used_at < IDLE_SECONDS_IF_LARGE:
            logger.warning("Busy entities do not fit in PRECEDENT_BUSY_EVENTS, so their decisions are slow.")


busy_entities = BusyEntities()


def histories_catch_up(index: EntityIndex, histories: Mapping[Entity, BusyEntity]) -> None:
    """Add what has been stored since each history was last used. One that cannot be trusted is emptied."""
    _forget_purged(index.org_id, histories)
    filled = {entity: busy for entity, busy in histories.items() if busy.windows}
    wanted = [(entity, busy.newest_id) for entity, busy in filled.items()]
    for busy, ids in zip(filled.values(), index.ids_from(wanted, MOST_NEW_DECISIONS), strict=True):
        # The newest decision is asked for again. If it has gone, as after a restore, its id may be given out anew.
        if len(ids) >= MOST_NEW_DECISIONS or (busy.newest_id and busy.newest_id not in ids):
            busy.windows = {}
        elif new := set(ids) - {busy.newest_id}:
            busy.newest_id = max(new)
            for versions in index.transactions(new):
                known = [version for version in versions if version.position <= busy.newest_id]
                windows_update(busy.windows.values(), [each for each in known if each.position not in new], known)
    empty = [entity for entity, busy in histories.items() if not busy.windows]
    for entity, newest_id in zip(empty, index.newest_ids(empty), strict=True):
        histories[entity].newest_id = newest_id


def histories_load(index: EntityIndex, histories: Mapping[Entity, BusyEntity]) -> None:
    """Fill the new windows from the ledger. They are kept only if nothing was stored for the entity meanwhile."""
    growing = {entity: busy for entity, busy in histories.items() if busy.unloaded}
    for entity, busy in growing.items():
        for period, windows in _by_period(busy.unloaded).items():
            (ids,) = index.ids_between([(entity, *period)], settings.BUSY_EVENTS + 1)
            if len(ids) > settings.BUSY_EVENTS:
                _refuse(index.org_id, windows)
                continue
            for versions in index.transactions(ids):
                for window in windows:
                    window.add(versions)
    for busy, newest_id in zip(growing.values(), index.newest_ids(list(growing)), strict=True):
        if newest_id == busy.newest_id:
            busy.unloaded = []


def _by_period(windows: Sequence[Window]) -> dict[tuple[int, int], list[Window]]:
    periods: dict[tuple[int, int], list[Window]] = {}
    for window in windows:
        periods.setdefault(window.period, []).append(window)
    return periods


def _refuse(org_id: int, windows: Sequence[Window]) -> None:
    for window in windows:
        window.is_over_limit = True
        stat = window.measure.feature.stat
        logger.error("An entity of stat[%s] in organisation %s has more than PRECEDENT_BUSY_EVENTS.", stat, org_id)


def _forget_purged(org_id: int, histories: Mapping[Entity, BusyEntity]) -> None:
    """Drop the windows that retention may have deleted decisions from."""
    keys = EntityKey.objects.for_org(org_id).values_list("id", "purge_count", "purged_through")
    purges = {pk: (count, microseconds(through)) for pk, count, through in keys if through}
    for entity, busy in histories.items():
        count, through = purges.get(entity.key_id, (0, 0))
        if count != busy.purge_count:
            busy.forget(window for window in busy.windows.values() if window.period[0] <= through)
            busy.purge_count = count
