import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from celery import shared_task

from core.periodic import periodic_task
from jobs.services.parts import parts_sweep
from jobs.services.working import DATABASE_TROUBLE, turn_take

logger = logging.getLogger(__name__)


# Acknowledged late, so that a busy worker does not hold on to a message that an idle one could act on.
@shared_task(acks_late=True)
def work() -> None:
    with _ignoring_database_outage():
        turn_take()


@periodic_task(timedelta(seconds=10))
def sweep_jobs() -> None:
    with _ignoring_database_outage():
        parts_sweep()


@contextmanager
def _ignoring_database_outage() -> Iterator[None]:
    """Log a database outage in the block, instead of raising it.

    The next sweep tries again. Celery gives each task a new connection, so nothing else is needed.
    """
    try:
        yield
    except DATABASE_TROUBLE as error:
        logger.warning("The database cannot be reached, so jobs will wait until it can: %s", error)
