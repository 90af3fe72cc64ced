from datetime import timedelta

from celery import shared_task

from analytics.services.incidents import alerts_check
from core.periodic import periodic_task


@shared_task
def check_alerts(alert_ids: list[int]) -> None:
    alerts_check(alert_ids)


@periodic_task(timedelta(seconds=60))
def sweep_alerts() -> None:
    """Check every alert. This makes up for checks that were lost, and covers alerts that are new or edited."""
    alerts_check()
