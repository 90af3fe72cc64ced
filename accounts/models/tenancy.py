"""The base of every model whose rows belong to one organisation."""

from typing import ClassVar, Self

from django.db import models

from accounts.models.organisation import Organisation
from core.db.scoping import TenantManager


class TenantModel(models.Model):
    """A row that belongs to one organisation."""

    org = models.ForeignKey(Organisation, models.PROTECT, related_name="+", editable=False)

    # First, so that it is the default manager, which Django's own machinery needs. Our code may use it only to learn
    # the organisation: from a credential, or in a sweep over all of them.
    unscoped: ClassVar[models.Manager[Self]] = models.Manager()
    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True


def bulk_org_key() -> "models.ForeignKey[Organisation, Organisation]":
    """Return the `org` field for a table of millions of rows.

    It has no index of its own, and no constraint, which would make each insert lock the organisation's row.
    """
    return models.ForeignKey(
        Organisation, models.PROTECT, related_name="+", editable=False, db_index=False, db_constraint=False
    )
