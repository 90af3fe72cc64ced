"""Tells open live connections, in any process, that their organisation has changed.

A wake-up carries no data and may be lost: connections read the database every few seconds regardless, and without
Redis that is all they do.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from channels.layers import get_channel_layer
from django.conf import settings
from redis import RedisError

from core.batching import Batcher

logger = logging.getLogger(__name__)

GROUP = "live"
SEND_TIMEOUT = 2
RETRY_SECONDS = 5


def wake(org_id: int) -> None:
    """Tell the organisation's live connections to look for changes.

    It never waits for Redis. Inside a transaction, it takes effect on the commit.
    """
    if settings.REDIS_URL:
        _outgoing.note(org_id)


def _send(org_ids: set[int]) -> None:
    message = {"type": "wake", "org_ids": list(org_ids)}
    asyncio.run(asyncio.wait_for(get_channel_layer().group_send(GROUP, message), SEND_TIMEOUT))


_outgoing = Batcher("wake-ups", _send, pause=0.5)


class Listener:
    """A process's one subscription, shared by its connections so that none of them depends on Redis."""

    def __init__(self) -> None:
        self._events: defaultdict[int, set[asyncio.Event]] = defaultdict(set)
        self._task: asyncio.Task[None] | None = None

    @contextmanager
    def subscribe(self, org_id: int) -> Iterator[asyncio.Event]:
        """Yield an event that is set whenever `wake` is called for the organisation."""
        if settings.REDIS_URL and (self._task is None or self._task.done()):
            self._task = asyncio.create_task(self._listen())
        event = asyncio.Event()
        self._events[org_id].add(event)
        try:
            yield event
        finally:
            self._events[org_id].discard(event)

    async def _listen(self) -> None:
        layer = get_channel_layer()
        while True:
            try:
                channel = await layer.new_channel()
                await layer.group_add(GROUP, channel)
                while True:
                    for org_id in (await layer.receive(channel))["org_ids"]:
                        for event in self._events.get(org_id, ()):
                            event.set()
            except (RedisError, OSError) as error:
                logger.warning("Live pages are polling, since Redis cannot be reached: %s", error)
                await layer.flush()
                await asyncio.sleep(RETRY_SECONDS)


listener = Listener()
