"""Queues alert checks and wakes live pages after a decision is stored or a job is saved.

The request's thread only notes the event in memory.
"""

from typing import Any

from celery import current_app

from analytics.services.incidents import alerts_watching
from analytics.tasks import check_alerts
from core.batching import Batcher
from jobs.models import Job
from jobs.services.waking import SHORT_TIMEOUTS
from notifications.wakeups import wake

# A check that no worker has taken by the next sweep has nothing left to add.
CHECK_EXPIRES_SECONDS = 60


def decision_note(*, org_id: int, outcome: str | None, **_: Any) -> None:
    if outcome is not None:
        _outcomes.note((org_id, outcome))
    wake(org_id)


def job_note(*, instance: Job, **_: Any) -> None:
    wake(instance.org_id)


def checks_queue(outcomes: set[tuple[int, str]]) -> None:
    if alert_ids := alerts_watching(outcomes):
        with current_app.connection_for_write(transport_options=SHORT_TIMEOUTS) as broker:
            current_app.send_task(
                check_alerts.name,
                [alert_ids],
                connection=broker,
                expires=CHECK_EXPIRES_SECONDS,
                retry=False,
                ignore_result=True,
            )


# The second is waited before the check rather than after it, so that the last decisions of a burst are counted too.
_outcomes = Batcher("alert checks", checks_queue, delay=1)
