"""The Celery application: on Redis when `REDIS_URL` is set, else on files in the data folder."""

import gc
import os

from celery import Celery
from celery.signals import setup_logging, worker_process_init
from django.conf import settings

from config.name_clashes import check_package_names

check_package_names()

from config.server.sender_step import SenderStep  # noqa: E402
from core.periodic import SCHEDULE  # noqa: E402 - only now is `core` known to be ours

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")


# Jobs can run for hours, so they have a queue of their own and never keep an alert check waiting.
QUICK_QUEUE, JOB_QUEUE = "quick", "jobs"

app = Celery("precedent")
app.conf.update(
    beat_schedule=SCHEDULE,
    beat_schedule_filename=str(settings.DATA_DIR / "beat-schedule"),
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    task_default_queue=QUICK_QUEUE,
    task_ignore_result=True,
    task_queues={queue: {"exchange": queue, "routing_key": queue} for queue in (QUICK_QUEUE, JOB_QUEUE)},
    task_routes={"jobs.tasks.work": {"queue": JOB_QUEUE}},
    worker_enable_remote_control=False,
    worker_lost_wait=1,  # a dead process has no result to wait for, and its place is unused meanwhile
    worker_prefetch_multiplier=1,
)
if settings.REDIS_URL:
    app.conf.update(
        broker_url=settings.REDIS_URL, broker_transport_options={"global_keyprefix": f"{settings.REDIS_PREFIX}:"}
    )
else:
    folder = str(settings.QUEUE_DIR)
    app.conf.update(
        broker_url="filesystem://localhost",
        broker_transport="jobs.transport:Transport",
        broker_transport_options={"data_folder_in": folder, "data_folder_out": folder, "polling_interval": 0.1},
    )
app.steps["worker"].add(SenderStep)
app.set_default()
app.autodiscover_tasks()


@setup_logging.connect
def keep_djangos_logging(**_: object) -> None:
    """Stop Celery from setting up logging of its own. Having a receiver for this signal is enough."""


@worker_process_init.connect
def freeze_startup_objects(**_: object) -> None:
    """Hide the objects that exist at start-up from the garbage collector.

    A replay makes millions of objects, and each full collection would go through all of Django's again.
    """
    gc.freeze()
