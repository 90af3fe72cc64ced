from datetime import timedelta

from core.periodic import periodic_task
from evaluation.failures.services.purging import failures_purge
from evaluation.graph.services.relinking import relinking_resume
from evaluation.imports.services.uploads import uploads_purge
from evaluation.services.orphan_cleanup import orphans_purge
from evaluation.services.retention import expired_decisions_purge


@periodic_task(timedelta(minutes=10), name="evaluation.tasks.purge_leftovers")
def purge_orphans() -> None:
    orphans_purge()
    uploads_purge()


@periodic_task(timedelta(minutes=10))
def purge_expired_decisions() -> None:
    expired_decisions_purge()


@periodic_task(timedelta(minutes=1))
def purge_failures() -> None:
    failures_purge()


@periodic_task(timedelta(minutes=10))
def resume_relinking() -> None:
    relinking_resume()
