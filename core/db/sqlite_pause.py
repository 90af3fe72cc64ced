import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

# A writer that finds SQLite busy tries again at growing intervals, of which this is the longest.
SQLITE_RETRY_SECONDS = 0.1


@contextmanager
def pause_for_other_writers() -> Iterator[None]:
    """On SQLite, sleep briefly after the block so that other writers get a turn.

    Put it around each transaction of a long series. SQLite has no queue of writers, so without the pause a decision
    would never find the database free.
    """
    started = time.monotonic()
    yield
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        time.sleep(min(time.monotonic() - started, SQLITE_RETRY_SECONDS))
