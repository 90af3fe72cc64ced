from django.apps import AppConfig

from evaluation.signals import decision_stored


class AnalyticsConfig(AppConfig):
    name = "analytics"

    def ready(self) -> None:
        import analytics.services.quality_reports  # noqa: F401 - it registers a kind of job
        from analytics.watching import decision_note

        decision_stored.connect(decision_note)
