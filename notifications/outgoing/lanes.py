"""Makes attempts on a thread that only uses the network. Each subscription has a lane, so none waits for another."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import uvloop

from core.errors import DomainError
from notifications.models import Subscription
from notifications.outgoing.destinations import DESTINATIONS, Destination, SplitConfig
from notifications.outgoing.services.attempts import DeliveryAttempt

logger = logging.getLogger(__name__)

AT_ONCE = 16
# An attempt that has waited this long is handed back, so that none outlasts its claim or uses outdated settings.
START_SECONDS = 2


@contextmanager
def network_thread() -> Iterator[asyncio.AbstractEventLoop]:
    """Run an event loop on a thread of its own. At the end, the attempts in progress are cancelled."""
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        loop = runner.get_loop()
        thread = threading.Thread(target=loop.run_forever, name="network", daemon=True)
        thread.start()
        try:
            yield loop
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


class Lane:
    """One subscription's attempts in progress. Its public methods are for the thread that uses the database."""

    def __init__(
        self, subscription: Subscription, loop: asyncio.AbstractEventLoop, on_room: Callable[[], None]
    ) -> None:
        self.subscription, self._loop, self._on_room = subscription, loop, on_room
        self.used_at = time.monotonic()
        self.ended: deque[DeliveryAttempt] = deque()
        self._given = self._done = 0  # each is written by one thread only
        self._places = asyncio.Semaphore(AT_ONCE)
        self._tasks: set[asyncio.Task[None]] = set()
        self._destination: Destination | None = None
        self._settings: object = None

    @property
    def in_progress(self) -> int:
        return self._given - self._done

    def start(self, subscription: Subscription, attempts: Sequence[DeliveryAttempt]) -> None:
        self.subscription, self.used_at = subscription, time.monotonic()
        self._given += len(attempts)
        self._loop.call_soon_threadsafe(self._start, attempts)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._close)

    def _start(self, attempts: Sequence[DeliveryAttempt]) -> None:
        latest = time.monotonic() + START_SECONDS
        for attempt in attempts:
            self._tasks.add(task := self._loop.create_task(self._attempt(attempt, latest)))
            task.add_done_callback(self._tasks.discard)

    async def _attempt(self, attempt: DeliveryAttempt, latest: float) -> None:
        try:
            async with self._places:
                if time.monotonic() < latest:
                    await self._present_destination().send(attempt.event)
                    attempt.error = ""
        except DomainError as error:
            attempt.error = str(error)
        except Exception:
            logger.exception("Delivery %s failed unexpectedly.", attempt.delivery_id)
            attempt.error = "Precedent failed to send it. The server's log says why."
        finally:
            self.ended.append(attempt)
            self._done += 1
            if self.in_progress == AT_ONCE - 1:
                self._on_room()

    def _present_destination(self) -> Destination:
        row = self.subscription
        settings = (row.destination_type, row.config, row.encrypted_config)
        if self._destination is None or settings != self._settings:
            self._close()
            config = SplitConfig.decrypted(row.config, row.encrypted_config)
            self._destination, self._settings = DESTINATIONS[row.destination_type](row.org_id, config), settings
        return self._destination

    def _close(self) -> None:
        if self._destination:
            self._destination.close()
            self._destination = None
