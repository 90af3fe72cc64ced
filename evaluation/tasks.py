from celery import shared_task

from evaluation.services.leftovers import leftovers_purge
from evaluation.services.retention import expired_decisions_purge
from evaluation.services.uploads import uploads_purge


@shared_task
def purge_leftovers() -> None:
    leftovers_purge()
    uploads_purge()


@shared_task
def purge_expired_decisions() -> None:
    expired_decisions_purge()
