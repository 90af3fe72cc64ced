from django.apps import AppConfig
from django.db.models.signals import post_save

from cases.signals import incidents_wanted
from evaluation.signals import decision_stored
from rules.signals import change_request_opened


class AnalyticsConfig(AppConfig):
    name = "analytics"

    def ready(self) -> None:
        from analytics.receivers import decision_note, job_note
        from analytics.services.change_request_reviews import review_prepare
        from analytics.services.incidents import incidents_describe

        change_request_opened.connect(review_prepare)
        decision_stored.connect(decision_note)
        incidents_wanted.connect(incidents_describe)
        post_save.connect(job_note, sender="jobs.Job")
