"""Tenant scoping that cannot be forgotten: `objects` answers nothing until it is told the organisation."""

from typing import Any, ClassVar, NoReturn, Self, TypeVar

from django.db import models

from accounts.errors import NotFound
from accounts.models.organisation import Organisation
from accounts.storable import is_storable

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


class TenantModel(models.Model):
    """A row that belongs to one organisation."""

    org = models.ForeignKey(Organisation, models.PROTECT, related_name="+", editable=False)

    # First, so that it is the default manager, which Django's own machinery needs. Our code may use it only to learn
    # the organisation: from a credential, or in a sweep over all of them.
    unscoped: ClassVar[models.Manager[Self]] = models.Manager()
    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True
