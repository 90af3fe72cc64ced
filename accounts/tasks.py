from datetime import timedelta

from accounts.services.sessions import expired_credentials_purge
from core.periodic import periodic_task


@periodic_task(timedelta(hours=1))
def purge_expired() -> None:
    expired_credentials_purge()
