from typing import Any

from django.apps import AppConfig

from evaluation.signals import failures_found
from rules.signals import entity_key_registered, graph_fields_added, ledger_size_asked, preflight_requested


class EvaluationConfig(AppConfig):
    name = "evaluation"

    def ready(self) -> None:
        failures_found.connect(_record_failures)
        entity_key_registered.connect(_index_history)
        ledger_size_asked.connect(_count_decisions)
        preflight_requested.connect(_try_change)
        graph_fields_added.connect(_link_history)


def _index_history(*, entity_key: Any, report: Any = None, **_: Any) -> None:
    from evaluation.features.services.indexing import history_index

    history_index(entity_key, report)


def _count_decisions(*, org_id: int, limit: int, **_: Any) -> int:
    from evaluation.models import Decision

    return Decision.objects.for_org(org_id).order_by()[:limit].count()


def _try_change(*, org_id: int, before: Any, after: Any, **_: Any) -> object:
    from evaluation.preflight.trying import change_try

    return change_try(org_id, before, after)


def _record_failures(*, org_id: int, failed_runs: Any, refusals: Any, **_: Any) -> None:
    from evaluation.failures.services.recording import failures_record

    failures_record(org_id, failed_runs, refusals)


def _link_history(*, actor: Any, ids: list[int], **_: Any) -> None:
    from evaluation.graph.services.relinking import relinking_start

    relinking_start(actor, ids)
