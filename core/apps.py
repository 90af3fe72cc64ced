from django.apps import AppConfig
from django.db.models.signals import pre_migrate

from core.db.sqlite_sequences import sequences_note


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        pre_migrate.connect(sequences_note)
