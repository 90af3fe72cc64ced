from django.contrib.admin import apps

from core.discovery import import_pages


class ConsoleConfig(apps.AdminConfig):
    """Takes the place of Django's admin app."""

    default = False
    default_site = "accounts.admin.site.Console"

    def ready(self) -> None:
        super().ready()
        import_pages()
