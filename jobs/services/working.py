"""What a worker does with the parts that it claims."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django.db import InterfaceError, OperationalError, connection

from core.actor import Actor
from core.errors import DomainError, Unavailable
from jobs.kinds import KINDS, Report, Stopped, Work
from jobs.models import Part
from jobs.services.parts import part_beat, part_claim, part_fail, part_finish, part_release, waiting_parts
from jobs.services.waking import worker_wake

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 1
# A worker takes no new part after this long, so that it can shut down or see to other tasks.
TURN_SECONDS = 3
DATABASE_TROUBLE = (InterfaceError, OperationalError)


def turn_take() -> None:
    """Run waiting parts. A worker that leaves any waiting wakes one more, until all the workers are busy."""
    deadline, has_woken_another = time.monotonic() + TURN_SECONDS, False
    while (part := part_claim()) is not None:
        if not has_woken_another and waiting_parts().exists():
            worker_wake()
            has_woken_another = True
        part_run(part)
        if time.monotonic() > deadline:
            worker_wake()
            return


def part_run(part: Part, *, threaded: bool = True) -> None:
    """Run a claimed part, and record its result or its failure.

    A thread sends the heartbeats. Without `threaded`, each progress report sends one instead, which suits a transaction
    that no other connection can see.
    """
    heartbeat = _Heartbeat(part, threaded=threaded)
    try:
        with heartbeat.running() if threaded else nullcontext():
            result = _perform(part, heartbeat.report)
        part_finish(part, result, heartbeat.note)
    except Stopped:
        return
    except DomainError as error:
        part_fail(part, _storable(str(error)))
    except DATABASE_TROUBLE as error:
        logger.warning("Job %s lost the database: %s", part.job_id, error)
        connection.close()
        part_release(part, "the database was unavailable")
    except Exception as error:
        logger.exception("Job %s failed.", part.job_id)
        part_fail(part, f"An unexpected {type(error).__name__} stopped the job. The worker's log has the details.")


def _perform(part: Part, report: Report) -> Any:
    job = part.job
    if (kind := KINDS.get(job.kind)) is None:
        raise Unavailable(f"This worker knows no job of the kind '{job.kind}'. It may need upgrading.")
    work = Work(job, Actor(job.org_id, job.started_by, frozenset(kind.needs), job.user_id), part.share, report)
    if part.step == Part.Step.SPLIT and kind.split:
        return list(kind.split(work))
    if part.step == Part.Step.MERGE and kind.merge:
        results = list(job.parts.filter(step=Part.Step.RUN).values_list("result", flat=True))
        if not results and not job.parts.exists():
            raise Stopped  # cancelled since this part was claimed
        return kind.merge(work, results)
    return kind.run(work)


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\\x00")


class _Heartbeat:
    """Shows that the worker is alive, records its progress, and learns when it should stop."""

    def __init__(self, part: Part, *, threaded: bool) -> None:
        self._part, self._threaded = part, threaded
        self._progress, self.note, self._is_held = 0.0, "", True

    def report(self, fraction: float, note: str = "") -> None:
        self._progress, self.note = min(max(fraction, 0), 1), _storable(note)
        if not self._threaded:
            self._beat()
        if not self._is_held:
            raise Stopped

    @contextmanager
    def running(self) -> Iterator[None]:
        """Send heartbeats from a thread for the length of the block.

        The thread has its own connection, so that neither a slow query nor the part's transaction hides them.
        """
        finished = threading.Event()
        thread = threading.Thread(target=self._beat_until, args=[finished], name="heartbeat", daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()

    def _beat_until(self, finished: threading.Event) -> None:
        while self._is_held and not finished.wait(HEARTBEAT_SECONDS):
            try:
                self._beat()
            except DATABASE_TROUBLE:
                connection.close()
        connection.close()

    def _beat(self) -> None:
        self._is_held = part_beat(self._part, self._progress, self.note)
