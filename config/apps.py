from django.apps import AppConfig


class ProjectConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        # Tasks are bound to whichever Celery app is current, so ours must exist before any is queued.
        from config import celery  # noqa: F401
