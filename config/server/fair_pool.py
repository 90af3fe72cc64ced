"""A pool of threads that no one organisation can fill.

Requests wait in a lane for each organisation. A free thread goes to the lane that has the fewest, and one thread is
always left for the other lanes. The threads share one interpreter, so a lane that has just used it for long rests for
as long again, if another organisation is being served. All of this runs on the event loop, so it needs no lock.
"""

import asyncio
import math
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

TICK_SECONDS = 0.025
LARGEST_GROUP = 64
# One group at a time makes the largest groups. A second starts only beside one that has taken longer than this.
SLOW_GROUP_SECONDS = 0.05
GROUPS_AT_ONCE = 2
HEAVY_SECONDS = 0.02  # of processor time in one turn
IN_SERVICE_SECONDS = 0.1  # how long after a light turn its organisation counts as being served
LONGEST_REST_SECONDS = 0.5
REMEMBERED_CREDENTIALS = 10_000


class Task(Protocol):
    credential: Hashable  # whatever the caller presents, which stands for its organisation until that is known
    is_groupable: bool

    @property
    def org_id(self) -> int | None:
        """The organisation that it turned out to belong to."""

    @property
    def is_done(self) -> bool: ...

    def keep_waiting(self, *, is_running: bool) -> None:
        """Called at each tick until it is done. One that is not running may give up."""

    def finish(self, error: BaseException | None) -> None: ...


T = TypeVar("T", bound=Task)


@dataclass(slots=True)
class _Lane(Generic[T]):
    alone: deque[T] = field(default_factory=deque)
    groupable: deque[T] = field(default_factory=deque)
    running: dict[float, list[T]] = field(default_factory=dict)  # by when they started
    rests_until: float = 0
    had_group: bool = False  # in its last turn, so that the two kinds alternate


class FairPool(Generic[T]):
    """`run` is given one task, or a group of one lane's. A task that it leaves undone waits for another turn."""

    def __init__(self, name: str, threads: int, run: Callable[[list[T]], None]) -> None:
        self._executor, self._run = ThreadPoolExecutor(threads, name), run
        self._free, self._most_for_one = threads, max(threads - 1, 1)
        self._lanes: OrderedDict[Hashable, _Lane[T]] = OrderedDict()  # the one served longest ago comes first
        self._lane_of: dict[Hashable, Hashable] = {}  # by credential, and by ("org", id)
        self._last_light: tuple[Hashable, float] = (None, -math.inf)  # the lane of the last light turn, and its end
        self._is_ticking = False

    def submit(self, task: T) -> None:
        key = self._lane_of.get(task.credential, task.credential)
        if (lane := self._lanes.get(key)) is None:
            lane = self._lanes[key] = _Lane()
        (lane.groupable if task.is_groupable else lane.alone).append(task)
        self._dispatch()
        if not self._is_ticking:
            self._is_ticking = True
            asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick)

    def _dispatch(self) -> None:
        while self._free:
            ready = [(key, lane) for key, lane in self._lanes.items() if self._can_start(key, lane)]
            if not ready:
                return
            key, lane = min(ready, key=lambda each: len(each[1].running))
            self._lanes.move_to_end(key)
            self._start(key, lane)

    def _can_start(self, key: Hashable, lane: _Lane[T]) -> bool:
        (served, at), now = self._last_light, time.monotonic()
        if now < lane.rests_until and served != key and now - at < IN_SERVICE_SECONDS:
            return False
        return len(lane.running) < self._most_for_one and (bool(lane.alone) or self._can_start_group(lane))

    def _can_start_group(self, lane: _Lane[T]) -> bool:
        starts = [start for start, tasks in lane.running.items() if tasks[0].is_groupable]
        is_room = not starts or (len(starts) < GROUPS_AT_ONCE and time.monotonic() - max(starts) > SLOW_GROUP_SECONDS)
        return is_room and bool(lane.groupable)

    def _start(self, key: Hashable, lane: _Lane[T]) -> None:
        lane.had_group = self._can_start_group(lane) and not (lane.had_group and lane.alone)
        if lane.had_group:
            tasks = [lane.groupable.popleft() for _ in range(min(len(lane.groupable), LARGEST_GROUP))]
        else:
            tasks = [lane.alone.popleft()]
        start = time.monotonic()
        while start in lane.running:
            start += 1e-6
        lane.running[start] = tasks
        self._free -= 1
        loop, future = asyncio.get_running_loop(), self._executor.submit(self._run_timed, tasks)
        future.add_done_callback(lambda _: loop.call_soon_threadsafe(self._end, key, start, future))

    def _run_timed(self, tasks: list[T]) -> float:
        started = time.thread_time()
        self._run(tasks)
        return time.thread_time() - started

    def _end(self, key: Hashable, start: float, future: Future[float]) -> None:
        lane, error, now = self._lanes[key], future.exception(), time.monotonic()
        self._free += 1
        if not error and future.result() > HEAVY_SECONDS:
            lane.rests_until = now + min(future.result(), LONGEST_REST_SECONDS)
        elif lane.running[start][0].org_id is not None:
            self._last_light = key, now
        for task in lane.running.pop(start):
            self._learn(key, task)
            if error or task.is_done:
                task.finish(None if task.is_done else error)
            else:  # at the back, so that those who wait for one entity cannot fill every group
                lane.groupable.append(task)
        self._drop_if_empty(key)
        self._dispatch()

    def _learn(self, key: Hashable, task: T) -> None:
        """Send the later requests of all an organisation's credentials to the lane of the first one seen."""
        if task.credential not in self._lane_of and task.credential and (org_id := task.org_id) is not None:
            if len(self._lane_of) > REMEMBERED_CREDENTIALS:
                self._lane_of.clear()
            self._lane_of[task.credential] = self._lane_of.setdefault(("org", org_id), key)

    def _tick(self) -> None:
        self._is_ticking = bool(self._lanes)
        if self._is_ticking:  # first, so that no fault below can stop the clock
            asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick)
        for key, lane in list(self._lanes.items()):
            for task in (task for tasks in lane.running.values() for task in tasks):
                task.keep_waiting(is_running=True)
            lane.alone, lane.groupable = _still_waiting(lane.alone), _still_waiting(lane.groupable)
            self._drop_if_empty(key)
        self._dispatch()

    def _drop_if_empty(self, key: Hashable) -> None:
        lane = self._lanes[key]
        if not (lane.running or lane.alone or lane.groupable):
            del self._lanes[key]


def _still_waiting(tasks: deque[T]) -> deque[T]:
    for task in tasks:
        task.keep_waiting(is_running=False)
        if task.is_done:
            task.finish(None)
    return deque(task for task in tasks if not task.is_done)
