import asyncio
import threading
from dataclasses import dataclass, field

from config.server import fair_pool
from config.server.fair_pool import FairPool


@dataclass(eq=False)
class Task:
    credential: str
    org_id: int | None = None
    is_groupable: bool = False
    turns_needed: int = 1
    gate: threading.Event | None = None
    finished: asyncio.Future = field(default_factory=lambda: asyncio.get_running_loop().create_future())

    @property
    def is_done(self):
        return self.turns_needed == 0

    def keep_waiting(self, *, is_running):
        pass

    def finish(self, error):
        self.finished.set_result(error)


class Pool:
    def __init__(self, threads):
        self.turns, self.pool = [], FairPool("test", threads, self.run)

    def run(self, tasks):
        self.turns.append(tasks)
        for task in tasks:
            assert task.gate is None or task.gate.wait(30)
            task.turns_needed -= 1

    def submit(self, *tasks):
        for task in tasks:
            self.pool.submit(task)
        return asyncio.wait_for(asyncio.gather(*(task.finished for task in tasks)), 30)


def test_one_organisation_leaves_a_thread_free_however_many_keys_it_uses():
    async def scenario():
        pool, gate = Pool(3), threading.Event()
        await pool.submit(*(Task(key, org_id=1) for key in "abc"))
        flood = pool.submit(*(Task(key, org_id=1, gate=gate) for key in "abc" * 4))
        assert await pool.submit(Task("other", org_id=2)) == [None]
        gate.set()
        assert await flood == [None] * 12

    asyncio.run(scenario())


def test_a_free_thread_goes_to_the_organisation_that_has_none():
    async def scenario():
        pool, gates = Pool(2), {key: threading.Event() for key in "ab"}
        floods = [pool.submit(*(Task(key, gate=gates[key]) for _ in range(5))) for key in "ab"]
        quiet = pool.submit(Task("c"))
        gates["a"].set()
        await quiet
        assert [turn[0].credential for turn in pool.turns].index("c") <= 3
        gates["b"].set()
        await asyncio.gather(*floods)

    asyncio.run(scenario())


def test_requests_that_wait_are_taken_together_and_an_unfinished_one_goes_to_the_back(monkeypatch):
    monkeypatch.setattr(fair_pool, "SLOW_GROUP_SECONDS", 60)

    async def scenario():
        pool = Pool(4)
        long, *short = tasks = [Task("a", is_groupable=True, turns_needed=n) for n in (3, 1, 1)]
        await pool.submit(*tasks)
        assert pool.turns == [[long], [*short, long], [long]]

    asyncio.run(scenario())


def test_a_group_that_is_stuck_does_not_hold_up_the_next():
    async def scenario():
        pool, gate = Pool(4), threading.Event()
        stuck = pool.submit(Task("a", is_groupable=True, gate=gate))
        assert await pool.submit(Task("a", is_groupable=True)) == [None]
        gate.set()
        await stuck

    asyncio.run(scenario())


def test_a_lone_request_is_not_starved_by_groups_that_keep_coming():
    async def scenario():
        pool = Pool(1)
        endless, lone = Task("a", is_groupable=True, turns_needed=50), Task("a")
        await pool.submit(endless, lone)
        assert pool.turns.index([lone]) == 1

    asyncio.run(scenario())


def test_a_heavy_organisation_rests_only_while_another_is_being_served(monkeypatch):
    used = [0]
    monkeypatch.setattr(fair_pool.time, "thread_time", lambda: used[0])
    monkeypatch.setattr(fair_pool, "LONGEST_REST_SECONDS", 1000)
    monkeypatch.setattr(fair_pool, "IN_SERVICE_SECONDS", 1000)

    class Metered(Pool):
        def run(self, tasks):
            used[0] += 1000 if tasks[0].credential == "heavy" else 0
            super().run(tasks)

    async def scenario():
        pool = Metered(1)
        await pool.submit(Task("heavy", org_id=1), Task("heavy", org_id=1))
        await pool.submit(Task("light", org_id=2))
        first, second = Task("heavy", org_id=1), Task("heavy", org_id=1)
        both = pool.submit(first, second)
        await first.finished
        await pool.submit(Task("light", org_id=2))
        assert [second] not in pool.turns
        monkeypatch.setattr(fair_pool, "IN_SERVICE_SECONDS", 0)
        await both

    asyncio.run(scenario())
