from celery import shared_task

from audit.services.decision_log import log_purge


@shared_task
def purge_decision_log() -> None:
    log_purge()
