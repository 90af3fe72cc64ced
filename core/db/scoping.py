"""Scopes queries to an organisation. A manager here answers nothing until it is told which one."""

from typing import Any, NoReturn, TypeVar

from django.db import models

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
        """The one matching object. Another organisation's is not found, like one that does not exist."""
        return fetch(self.for_org(org_id), **lookup)


def fetch(queryset: models.QuerySet[M], **lookup: Any) -> M:
    storable = all(is_storable(value) for value in lookup.values() if isinstance(value, str))
    if storable and (found := queryset.filter(**lookup).first()) is not None:
        return found
    raise NotFound(f"{str(queryset.model._meta.verbose_name).capitalize()} not found.")
