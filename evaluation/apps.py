from typing import Any

from django.apps import AppConfig

from rules.signals import entity_key_registered, preflight_requested


class EvaluationConfig(AppConfig):
    name = "evaluation"

    def ready(self) -> None:
        entity_key_registered.connect(_index_history)
        preflight_requested.connect(_try_change)


def _index_history(*, entity_key: Any, **_: Any) -> None:
    from evaluation.features.services.indexing import history_index

    history_index(entity_key)


def _try_change(*, org_id: int, before: Any, after: Any, **_: Any) -> object:
    from evaluation.preflight.trying import change_try

    return change_try(org_id, before, after)
