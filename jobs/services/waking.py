"""Tells the workers that a part is waiting. The message may be lost or repeated: the sweep sends another."""

import logging
import threading

from celery import current_app

logger = logging.getLogger(__name__)

WORK_TASK = "jobs.tasks.work"
SHORT_TIMEOUTS = {"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 2}


def worker_wake() -> None:
    """Tell a worker that a part is waiting. It returns at once, whatever state the broker is in."""
    threading.Thread(target=_send, name="wake-worker", daemon=True).start()


def _send() -> None:
    try:
        with current_app.connection_for_write(transport_options=SHORT_TIMEOUTS) as connection:
            current_app.send_task(WORK_TASK, connection=connection, retry=False, ignore_result=True)
    except Exception as error:  # noqa: BLE001 - each transport has errors of its own
        logger.warning("The broker cannot be reached, so jobs will wait until it can: %s", error)
