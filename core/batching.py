"""Moves work from a request's thread to a background thread of the same process, in batches."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Generic, TypeVar

from django.db import connection, transaction

T = TypeVar("T", bound=Hashable)

logger = logging.getLogger(__name__)

IDLE_SECONDS = 2


class Batcher(Generic[T]):
    """Gathers items in a set, and hands them to `work` on a thread of its own.

    `work` runs `delay` seconds after a batch's first item and is followed by `pause` seconds of rest. A batch is lost
    if `work` fails or the process ends, so whatever it does must have a slower way of happening too.
    """

    def __init__(self, name: str, work: Callable[[set[T]], None], *, delay: float = 0, pause: float = 0) -> None:
        self.name, self.work, self.delay, self.pause = name, work, delay, pause
        self._items: set[T] = set()
        self._lock, self._due = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def note(self, item: T) -> None:
        """Add an item to the next batch, without waiting. Inside a transaction, it is added on the commit."""
        transaction.on_commit(partial(self._add, item))

    def _add(self, item: T) -> None:
        with self._lock:
            self._items.add(item)
            self._due.set()
            if self._thread is None or not self._thread.is_alive():  # a fork leaves the thread behind
                self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)
                self._thread.start()

    def _run(self) -> None:
        while True:
            if not self._due.wait(IDLE_SECONDS):
                connection.close()
                self._due.wait()
            time.sleep(self.delay)
            with self._lock:
                items, self._items = self._items, set()
                self._due.clear()
            try:
                self.work(items)
            except Exception as error:  # noqa: BLE001 - the thread must outlive any outage
                logger.warning("Skipped a batch of %s: %r", self.name, error)
                connection.close()
            time.sleep(self.pause)
