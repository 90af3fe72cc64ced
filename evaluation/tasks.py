from celery import shared_task

from evaluation.services.leftovers import leftovers_purge


@shared_task
def purge_leftovers() -> None:
    leftovers_purge()
