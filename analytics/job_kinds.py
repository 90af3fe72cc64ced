"""Registers this app's kinds of job, by importing their services, and deletes a rule's jobs with the rule."""

from typing import Any

from django.db.models.signals import post_delete
from django.dispatch import receiver

from analytics.services import backtests, impact, quality_reports, tuning  # noqa: F401
from jobs.services.jobs import rule_jobs_delete
from rules.models import Rule


@receiver(post_delete, sender=Rule)
def delete_jobs_with_rule(*, instance: Rule, **_: Any) -> None:
    rule_jobs_delete(instance.org_id, instance.pk)
