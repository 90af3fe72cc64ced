from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from core.db.sqlite_sequences import sequences_note, sequences_restore


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        pre_migrate.connect(sequences_note)
        post_migrate.connect(sequences_restore)
