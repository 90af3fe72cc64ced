"""Keeps a sender of deliveries running beside a Celery worker."""

import os
import sys
import threading
import time
from typing import Any

from celery import bootsteps

from config.server.supervisor import Child, child_environment

STOP_SECONDS = 8


class SenderStep(bootsteps.StartStopStep):
    """Runs the `deliver` command for as long as the worker runs.

    It is a process and not a task. So it takes no place from an alert check, needs no broker, and has its own priority.
    """

    # A pool process that forks while the sender is being started keeps a pipe open, on which Popen would wait for ever.
    requires = ("celery.worker.components:Pool",)

    def __init__(self, parent: Any, **options: Any) -> None:
        super().__init__(parent, **options)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="sender-supervisor", daemon=True)

    def include_if(self, parent: Any) -> bool:
        return parent.app.conf.task_default_queue in parent.app.amqp.queues.consume_from

    def start(self, parent: Any) -> None:
        self._thread.start()

    def stop(self, parent: Any) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def terminate(self, parent: Any) -> None:
        self.stop(parent)

    def _supervise(self) -> None:
        child = Child("sender", [sys.executable, "-m", "django", "deliver"], {**os.environ, **child_environment()})
        while not self._stopping.wait(1):
            child.restart_if_dead()
        child.ask_to_stop()
        child.stop_by(time.monotonic() + STOP_SECONDS)
