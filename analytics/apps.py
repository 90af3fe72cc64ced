from django.apps import AppConfig
from django.db.models.signals import post_save

from evaluation.signals import decision_stored


class AnalyticsConfig(AppConfig):
    name = "analytics"

    def ready(self) -> None:
        import analytics.services.quality_reports  # noqa: F401 - it registers a kind of job
        from analytics.watching import decision_note, job_note

        decision_stored.connect(decision_note)
        post_save.connect(job_note, sender="jobs.Job")
