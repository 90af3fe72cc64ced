from celery import shared_task

from accounts.services.sessions import expired_credentials_purge


@shared_task
def purge_expired() -> None:
    expired_credentials_purge()
