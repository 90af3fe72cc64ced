from django.apps import AppConfig

from config.name_clashes import check_package_names

# For programs that call `django.setup()` themselves. This is the first app that Django imports.
check_package_names()


class ProjectConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        # Tasks are bound to whichever Celery app is current, so ours must exist before any is queued.
        from config import celery  # noqa: F401
