"""Lists and entries are marked with the policy version that removed them, so an old list can be read back."""

from django.db import models
from django.utils import timezone

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key

MAX_VALUE_LENGTH = 512  # in any script, this fits a PostgreSQL index entry
PRESENT = models.Q(removed_in=None)


class UserList(TenantModel):
    """Strings that rules look values up in, as `@name`."""

    name = models.CharField(max_length=255)
    entry_count = models.PositiveBigIntegerField("entries", default=0, editable=False)
    changed_in = models.PositiveBigIntegerField(default=0, editable=False)
    removed_in = models.PositiveBigIntegerField(null=True, blank=True, editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)

    class Meta:
        verbose_name = "list"
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], condition=PRESENT, name="list_name_is_unique")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def present(cls, org_id: int) -> models.QuerySet["UserList"]:
        return cls.objects.for_org(org_id).filter(PRESENT)

    @property
    def entries(self) -> models.QuerySet["ListEntry"]:
        return ListEntry.objects.for_org(self.org_id).filter(PRESENT, user_list=self)


class ListEntry(TenantModel):
    """One value of a list, from the policy version that added it until the one that removed it."""

    org = bulk_org_key()
    user_list = models.ForeignKey(UserList, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    value = models.CharField(max_length=MAX_VALUE_LENGTH)
    added_in = models.PositiveBigIntegerField(editable=False)
    removed_in = models.PositiveBigIntegerField(null=True, blank=True, editable=False)
    created_at = models.DateTimeField("added", default=timezone.now, editable=False)

    class Meta:
        verbose_name = "entry"
        verbose_name_plural = "entries"
        ordering = ["added_in", "id"]  # the order of ids, in a form that the index serves
        constraints = [
            models.UniqueConstraint(fields=["user_list", "value"], condition=PRESENT, name="list_value_is_unique")
        ]
        indexes = [
            models.Index(fields=["user_list", "added_in", "id"], name="entries_added"),
            models.Index(
                fields=["user_list", "removed_in"], condition=models.Q(removed_in__isnull=False), name="entries_removed"
            ),
        ]

    def __str__(self) -> str:
        return self.value
