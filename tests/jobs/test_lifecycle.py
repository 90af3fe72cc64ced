from datetime import timedelta

import pytest
from django.utils import timezone

from core.actor import Actor
from core.errors import Conflict, Forbidden, NotFound
from jobs.models import Job, Part
from jobs.services.jobs import job_cancel, job_get, job_start
from jobs.services.parts import MAX_ATTEMPTS, part_beat, part_claim, part_fail, part_finish, parts_sweep
from jobs.services.working import part_run
from tests.jobs.helpers import run_jobs
from tests.jobs.kinds import GATED_ONCE, SQUARES

pytestmark = pytest.mark.usefixtures("db")


def fresh(job):
    return Job.unscoped.get(pk=job.pk)


def step():
    part_run(part_claim(), threaded=False)


def lose_workers():
    long_ago = timezone.now() - timedelta(minutes=1)
    Part.unscoped.update(heartbeat_at=long_ago)
    parts_sweep()
    Part.unscoped.exclude(missed_at=None).update(missed_at=long_ago)
    parts_sweep()


@pytest.mark.parametrize(("numbers", "squares"), [([3, 1, 2], [9, 1, 4]), ([], [])])
def test_the_results_of_parts_are_merged_in_order(actor, numbers, squares):
    job = job_start(actor, SQUARES, {"numbers": numbers})
    assert (job.status, job.progress, job.started_by) == ("pending", 0, actor.name)
    run_jobs()
    job = job_get(actor, SQUARES, uuid=str(job.uuid))
    assert (job.status, job.progress, job.result, job.error) == ("done", 1, squares, None)
    assert job.created_at <= job.started_at <= job.completed_at == job.updated_at
    assert not Part.unscoped.exists()


def test_progress_is_the_mean_of_the_parts(actor):
    job = job_start(actor, SQUARES, {"numbers": [1, 2]})
    step(), step()
    half = fresh(job)
    part_beat(part_claim(), 0.5, "Nearly there.")
    assert (half.status, half.progress) == ("running", 0.5)
    assert (fresh(job).progress, fresh(job).note) == (0.75, "Nearly there.")
    assert fresh(job).updated_at > half.updated_at


def test_a_small_job_does_not_wait_for_a_large_one(actor):
    large = job_start(actor, SQUARES, {"numbers": list(range(50))})
    step(), step()
    small = job_start(actor, SQUARES, {"numbers": [2]})
    step(), step(), step()
    assert (fresh(large).status, fresh(small).result) == ("running", [4])


@pytest.mark.parametrize(("number", "error"), [("refuse", r"That cannot be\x00 squared."), (None, "TypeError")])
def test_a_part_that_fails_fails_its_job_with_a_reason(actor, number, error):
    job = job_start(actor, SQUARES, {"numbers": [1, number, 3]})
    run_jobs()
    assert (fresh(job).status, fresh(job).result) == ("failed", None)
    assert error in fresh(job).error


def test_a_cancelled_job_stays_cancelled_whatever_its_worker_says(actor):
    job = job_start(actor, GATED_ONCE, {})
    part = part_claim()
    assert job_cancel(actor, GATED_ONCE, pk=job.pk).error == f"Cancelled by {actor.name}."
    assert not part_beat(part, 0.5, "")
    part_finish(part, "late", "")
    part_fail(part, "late")
    assert (fresh(job).status, fresh(job).result, fresh(job).progress) == ("cancelled", None, 0)
    with pytest.raises(Conflict):
        job_cancel(actor, GATED_ONCE, pk=job.pk)


def test_a_worker_that_was_given_up_for_dead_cannot_write(actor):
    job = job_start(actor, SQUARES, {"numbers": [2]})
    step()
    first = part_claim()
    lose_workers()
    second = part_claim()
    part_finish(first, "stale", "")
    part_run(second, threaded=False)
    run_jobs()
    assert fresh(job).result == [4]


def test_a_late_heartbeat_saves_a_part_from_the_sweep(actor):
    job_start(actor, SQUARES, {"numbers": [2]})
    part = part_claim()
    Part.unscoped.update(heartbeat_at=timezone.now() - timedelta(minutes=1))
    parts_sweep(), parts_sweep()
    assert Part.unscoped.get().missed_at
    assert part_beat(part, 0, "")
    parts_sweep()
    assert Part.unscoped.get().missed_at is None


def test_a_part_that_keeps_killing_its_worker_fails_the_job(actor):
    job = job_start(actor, SQUARES, {"numbers": [2]})
    for _ in range(MAX_ATTEMPTS):
        assert part_claim()
        lose_workers()
    assert fresh(job).status == "failed"
    assert "3 times" in fresh(job).error


def test_workers_that_claim_together_get_different_parts(at_once, actor):
    job_start(actor, SQUARES, {"numbers": [1, 2, 3]})
    step()
    assert sorted(part.share for part in at_once(*[part_claim] * 6) if part) == [1, 2, 3]


def test_a_job_is_hidden_from_other_organisations_kinds_and_roles(actor, other_org):
    job = job_start(actor, SQUARES, {"numbers": []})
    for call in (job_get, job_cancel):
        with pytest.raises(NotFound):
            call(Actor.for_command(other_org.org_id, "test"), SQUARES, pk=job.pk)
        with pytest.raises(NotFound):
            call(actor, GATED_ONCE, pk=job.pk)
        with pytest.raises(Forbidden):
            call(Actor(actor.org_id, "nobody"), SQUARES, pk=job.pk)
    with pytest.raises(Forbidden):
        job_start(Actor(actor.org_id, "nobody"), SQUARES, {})
