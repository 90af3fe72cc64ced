import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

# A writer that finds SQLite busy tries again at growing intervals, of which this is the longest.
SQLITE_RETRY_SECONDS = 0.1


@contextmanager
def pause_for_other_writers() -> Iterator[None]:
    """Around one of many transactions in a row. SQLite has no queue of writers, so without a pause after each, a
    decision would never find the database free.
    """
    started = time.monotonic()
    yield
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        time.sleep(min(time.monotonic() - started, SQLITE_RETRY_SECONDS))
