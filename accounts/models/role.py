from django.db import models

from accounts.models.tenancy import TenantModel
from core.permissions import BUILT_IN_ROLES, CATALOGUE, Permission


class Role(TenantModel):
    """A named set of permissions."""

    name = models.CharField(max_length=80)
    description = models.CharField(max_length=255, null=True, blank=True)
    permission_names = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], name="role_name_is_unique")]

    def __str__(self) -> str:
        return self.name

    @property
    def is_built_in(self) -> bool:
        return self.name in BUILT_IN_ROLES

    @property
    def permissions(self) -> list[Permission]:
        names = set(self.permission_names)
        return [permission for permission in CATALOGUE if permission in names]
