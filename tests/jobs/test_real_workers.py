"""Real Celery processes on this test run's database: on Redis if `REDIS_URL` is set, else on files."""

import os
import signal
import socket
from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.db import connection
from django.utils import timezone

from config.celery import JOB_QUEUE, QUICK_QUEUE
from config.management.commands.serve import worker_command
from jobs.models import Job, Part
from jobs.services.jobs import job_cancel, job_start
from jobs.tasks import sweep_jobs, work
from tests.clients import eventually
from tests.jobs.kinds import GATED, GATED_ONCE, touch
from tests.servers import Installation, stop

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(scope="module")
def workers(django_db_setup, tmp_path_factory):
    name = connection.settings_dict["NAME"]
    if connection.vendor == "sqlite":
        url = f"sqlite:///{name}"
    else:
        url = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{name}").geturl()
    shared = {"PRECEDENT_DATA_DIR": str(settings.DATA_DIR), "PRECEDENT_REDIS_PREFIX": settings.REDIS_PREFIX}
    installation = Installation(tmp_path_factory.mktemp("workers"), DATABASE_URL=url, CELERY_SKIP_CHECKS="1", **shared)
    processes = [
        installation.start(*worker_command(queue, count)[1:], "--include", "tests.jobs.kinds")
        for queue, count in ((JOB_QUEUE, 2), (QUICK_QUEUE, 1))
    ]
    yield installation
    for process in processes:
        stop(process)


class Gate:
    """Where the parts of a gated job wait."""

    def __init__(self, folder):
        self.folder, self.params = folder, {"folder": str(folder)}

    def arrivals(self):
        path = self.folder / "arrivals"
        return list(map(int, path.read_text().split())) if path.exists() else []

    def wait_for(self, count):
        return eventually(lambda: len(self.arrivals()) >= count and self.arrivals(), seconds=60)

    def open(self):
        (self.folder / "open").touch()


@pytest.fixture
def gate(workers, tmp_path):
    yield (gate := Gate(tmp_path))
    gate.open()


def reaches(job, **state):
    return eventually(lambda: Job.unscoped.filter(pk=job.pk, **state).first(), seconds=60)


def sweep_as_if_later():
    long_ago = timezone.now() - timedelta(minutes=1)
    Part.unscoped.update(heartbeat_at=long_ago)
    sweep_jobs.delay()
    eventually(lambda: Part.unscoped.exclude(missed_at=None).update(missed_at=long_ago))
    sweep_jobs.delay()


def test_workers_share_a_job_and_repeated_messages_run_each_part_once(actor, gate):
    job = job_start(actor, GATED, {**gate.params, "parts": 6})
    assert len(set(gate.wait_for(2))) == 2
    for _ in range(6):
        work.delay()
    gate.open()
    assert reaches(job, status="done").result == list(range(6))
    assert len(gate.arrivals()) == 6


def test_short_tasks_run_while_every_job_worker_is_busy(actor, gate):
    job = job_start(actor, GATED, {**gate.params, "parts": 4})
    gate.wait_for(2)
    touch.delay(str(gate.folder / "open"))
    reaches(job, status="done")


def test_progress_is_recorded_and_cancelling_stops_the_work(actor, gate):
    job = job_start(actor, GATED_ONCE, gate.params)
    reaches(job, status="running", progress=0.5, note="Waiting.")
    job_cancel(actor, GATED_ONCE, pk=job.pk)
    eventually((gate.folder / "left").exists)
    assert reaches(job, status="cancelled").result is None
    assert (gate.folder / "tidied").exists()


def test_a_job_resumes_when_its_worker_is_killed(actor, gate):
    job = job_start(actor, GATED, {**gate.params, "parts": 1})
    os.kill(gate.wait_for(1)[0], signal.SIGKILL)
    gate.open()
    sweep_as_if_later()
    assert reaches(job, status="done").result == [0]
    assert len(set(gate.arrivals())) == 2


def test_a_job_that_cannot_be_repeated_fails_when_its_worker_is_killed(actor, gate):
    job = job_start(actor, GATED_ONCE, gate.params)
    os.kill(gate.wait_for(1)[0], signal.SIGKILL)
    sweep_as_if_later()
    assert "its worker stopped" in reaches(job, status="failed").error
    eventually((gate.folder / "tidied").exists)


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has no connection to break")
def test_a_job_outlives_its_database_connections(actor, gate):
    job = job_start(actor, GATED, {**gate.params, "parts": 1})
    reaches(job, progress=0.5)
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
        )
    broken_at = timezone.now()
    eventually(Part.unscoped.filter(heartbeat_at__gt=broken_at).exists)
    gate.open()
    assert reaches(job, status="done").result == [0]
    assert len(gate.arrivals()) == 2


START_WITHOUT_BROKER = """
import threading
from accounts.actor import Actor
from jobs.services.jobs import job_start
from tests.jobs.kinds import SQUARES
job_start(Actor.for_command(%d, "test"), SQUARES, {"numbers": [3]})
(still_trying,) = [thread for thread in threading.enumerate() if thread.name == "wake-worker"]
still_trying.join()
"""


def test_a_broker_that_hangs_does_not_hold_up_a_start_and_the_sweep_catches_up(actor, workers, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        cut_off = Installation(tmp_path, **{**workers.env, "REDIS_URL": f"redis://127.0.0.1:{silent.getsockname()[1]}"})
        started = cut_off.manage("shell", "-v", "0", "-c", START_WITHOUT_BROKER % actor.org_id)
    assert "The broker cannot be reached" in started.stderr
    sweep_jobs.delay()
    assert reaches(Job.unscoped.get(), status="done").result == [9]
