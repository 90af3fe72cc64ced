from typing import Any

from django.apps import AppConfig

from rules.signals import entity_key_registered


class EvaluationConfig(AppConfig):
    name = "evaluation"

    def ready(self) -> None:
        entity_key_registered.connect(_index_history)


def _index_history(*, entity_key: Any, **_: Any) -> None:
    from evaluation.features.services.indexing import history_index

    history_index(entity_key)
