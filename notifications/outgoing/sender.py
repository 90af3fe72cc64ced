"""Queues new events, hands due deliveries to their lanes, and records the results.

It looks in the database and needs no message, so it works while the broker is down. Any number may run at once.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DatabaseError, InterfaceError, connection

from core.db.sqlite_pause import pause_for_other_writers
from notifications.outgoing.lanes import AT_ONCE, Lane, network_thread
from notifications.outgoing.services.attempts import attempts_claim, attempts_record, subscriptions_due
from notifications.outgoing.services.queueing import deliveries_queue, subscribed_org_ids
from notifications.outgoing.sources import event_tables

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.5
OUTAGE_SECONDS = 2
IDLE_LANE_SECONDS = 30
STOP_SECONDS = 3


class Sender:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop, self._has_work = loop, threading.Event()
        self._lanes: dict[int, Lane] = {}
        self._queued_through: dict[int, list[int]] = {}  # by organisation: the tables' last ids when it had no more

    @property
    def is_sending(self) -> bool:
        return any(lane.in_progress for lane in self._lanes.values())

    def work(self) -> None:
        """Do one round. It does not wait for any receiver."""
        self._has_work.clear()
        with pause_for_other_writers():
            self.record()
            self._queue()
            self._claim()

    def wait(self) -> None:
        self._has_work.wait(POLL_SECONDS)

    def record(self) -> None:
        """Record the attempts that have ended. If that fails, their claims run out and they are made again."""
        for pk, lane in list(self._lanes.items()):
            is_idle = not lane.in_progress and time.monotonic() - lane.used_at > IDLE_LANE_SECONDS
            if ended := [lane.ended.popleft() for _ in range(len(lane.ended))]:
                with _isolating_faults():
                    attempts_record(lane.subscription, ended)
            elif is_idle:
                self._lanes.pop(pk).close()

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.close()

    def _queue(self) -> None:
        org_ids = subscribed_org_ids()
        last_ids = [table.last_id() for table in event_tables().values()] if org_ids else []
        for org_id in org_ids:
            if self._queued_through.get(org_id) != last_ids:
                with _isolating_faults():
                    progress = deliveries_queue(org_id)
                    if progress.has_more:
                        self._has_work.set()
                    elif not progress.has_gaps:
                        self._queued_through[org_id] = last_ids

    def _claim(self) -> None:
        for subscription in subscriptions_due():
            if subscription.pk not in self._lanes:
                self._lanes[subscription.pk] = Lane(subscription, self._loop, self._has_work.set)
            if (lane := self._lanes[subscription.pk]).in_progress < AT_ONCE:
                with _isolating_faults():
                    lane.start(subscription, attempts_claim(subscription))
                    if not subscription.enabled:
                        self._has_work.set()  # there may be more to drop


def send_until(stopping: threading.Event) -> None:
    """Deliver until `stopping` is set. Attempts that do not end soon after that are handed back."""
    with network_thread() as loop:
        sender = Sender(loop)
        while not stopping.is_set():
            with _surviving_outage(stopping):
                sender.work()
                sender.wait()
        deadline = time.monotonic() + STOP_SECONDS
        while sender.is_sending and time.monotonic() < deadline:
            time.sleep(0.05)
        sender.close()
    with _surviving_outage(stopping):
        sender.record()


@contextmanager
def _surviving_outage(stopping: threading.Event) -> Iterator[None]:
    try:
        yield
    except (DatabaseError, InterfaceError) as error:
        logger.warning("The database cannot be used, so deliveries will wait until it can: %s", error)
        connection.close()
        stopping.wait(OUTAGE_SECONDS)


@contextmanager
def _isolating_faults() -> Iterator[None]:
    """Log a fault in one organisation's or subscription's work, so that the others' goes on."""
    try:
        yield
    except Exception:
        if connection.connection is None or not connection.is_usable():
            raise
        logger.exception("Some deliveries could not be handled, and will be tried again.")
