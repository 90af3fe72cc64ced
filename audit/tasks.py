from datetime import timedelta

from audit.decision_log.services.records import log_purge
from core.periodic import periodic_task


@periodic_task(timedelta(minutes=10))
def purge_decision_log() -> None:
    log_purge()
