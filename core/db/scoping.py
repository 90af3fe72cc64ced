"""Scopes queries to an organisation. A manager here raises UnscopedQuery unless it is told which one."""

from typing import Any, NoReturn, TypeVar

from django.db import models
from simple_history.manager import HistoryManager
from simple_history.models import HistoricalRecords

from core.errors import NotFound
from core.storable_json import is_storable

M = TypeVar("M", bound=models.Model)


class UnscopedQuery(RuntimeError):
    """A programming error: a query did not name its organisation."""


class TenantManager(models.Manager[M]):
    def get_queryset(self) -> NoReturn:
        raise UnscopedQuery(f"Query {self.model.__name__} through objects.for_org(org_id).")

    def for_org(self, org_id: int) -> models.QuerySet[M]:
        if org_id is None:  # filter(org_id=None) would find the operators
            self.get_queryset()
        return super().get_queryset().filter(org_id=org_id)

    def fetch(self, org_id: int, **lookup: Any) -> M:
        """Return the one matching object, or raise NotFound. Another organisation's object is not found either."""
        return fetch(self.for_org(org_id), **lookup)


class TenantHistoryManager(HistoryManager):  # type: ignore[misc]
    """Reads past rows through `Rule.history.for_org(org_id)`, or those of one object through `rule.history`."""

    def get_queryset(self) -> models.QuerySet[Any]:
        if self.instance is None:
            self._refuse()
        return self.for_org(self.instance.org_id)

    def for_org(self, org_id: int) -> models.QuerySet[Any]:
        if org_id is None:
            self._refuse()
        rows: models.QuerySet[Any] = super().get_queryset()
        return rows.filter(org_id=org_id)

    def _refuse(self) -> NoReturn:
        raise UnscopedQuery(f"Query {self.model.instance_type.__name__} through history.for_org(org_id).")


class TenantHistory(HistoricalRecords):  # type: ignore[misc]
    """Keeps a copy of a model's row at each save and deletion, behind a manager that needs the organisation."""

    def __init__(self) -> None:
        # A plain number, so that deleting a user touches no history.
        super().__init__(history_manager=TenantHistoryManager, history_user_id_field=models.BigIntegerField(null=True))

    def get_extra_fields(self, model: type[models.Model], fields: dict[str, Any]) -> dict[str, Any]:
        """Replace `prev_record` and `next_record`, whose originals query the history of every organisation."""

        def previous(row: Any) -> Any:
            return row.instance.history.filter(history_id__lt=row.history_id).order_by("history_id").last()

        def following(row: Any) -> Any:
            return row.instance.history.filter(history_id__gt=row.history_id).order_by("history_id").first()

        neighbours = {"prev_record": property(previous), "next_record": property(following)}
        return {**super().get_extra_fields(model, fields), **neighbours}


def fetch(queryset: models.QuerySet[M], **lookup: Any) -> M:
    storable = all(is_storable(value) for value in lookup.values() if isinstance(value, str))
    if storable and (found := queryset.filter(**lookup).first()) is not None:
        return found
    raise NotFound(f"{str(queryset.model._meta.verbose_name).capitalize()} not found.")
