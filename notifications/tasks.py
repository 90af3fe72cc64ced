from datetime import timedelta

from core.periodic import periodic_task
from notifications.outgoing.services.failures import long_waits_notify
from notifications.outgoing.services.queueing import ended_deliveries_purge


@periodic_task(timedelta(minutes=10))
def purge_ended_deliveries() -> None:
    ended_deliveries_purge()


@periodic_task(timedelta(minutes=10))
def notify_of_waiting_deliveries() -> None:
    long_waits_notify()
