from collections.abc import Iterator
from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models

from accounts.models.organisation import Organisation
from accounts.models.role import Role
from core.actor import Actor
from core.db.scoping import TenantManager
from core.permissions import Permission


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=User.normalize_username(username or ""))

    def create_superuser(self, email: str, password: str | None = None) -> "User":
        operator = self.model(email=User.normalize_username(email), org=None)
        operator.set_password(password)
        operator.save()
        return operator


class User(AbstractBaseUser):
    """A member of one organisation, or an operator.

    An operator has no organisation. They add organisations, and cannot see the data in them.
    """

    org = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+", editable=False)
    email = models.EmailField("e-mail address", unique=True)
    is_active = models.BooleanField("active", default=True)
    roles = models.ManyToManyField(Role, related_name="users", blank=True)
    current_login_at = models.DateTimeField("latest sign-in", null=True, editable=False)
    last_login_at = models.DateTimeField("sign-in before that", null=True, editable=False)
    # Part of the console's session hash: raising it ends those sessions for good.
    session_epoch = models.PositiveIntegerField(default=0, editable=False)
    last_login = None

    unscoped: ClassVar[UserManager] = UserManager()
    objects: ClassVar[TenantManager[Self]] = TenantManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["id"]

    @classmethod
    def normalize_username(cls, username: Any) -> str:
        return str(username).strip().lower()

    @property
    def is_operator(self) -> bool:
        return self.org_id is None

    @property
    def is_staff(self) -> bool:
        """Return whether the user may open the console. Every active user may; their roles decide what it shows."""
        return self.is_active

    @property
    def permissions(self) -> frozenset[Permission]:
        return frozenset(permission for role in self.roles.all() for permission in role.permissions)

    def as_actor(self) -> Actor:
        if self.org_id is None:
            raise ValueError("An operator acts in no organisation.")
        return Actor(self.org_id, self.email, self.permissions, self.pk)

    def has_perm(self, perm: str, obj: object = None) -> bool:
        """Return False, since Django's model permissions are not used."""
        return False

    def has_module_perms(self, app_label: str) -> bool:
        return False

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}:{self.session_epoch}"

    def get_session_auth_fallback_hash(self) -> Iterator[str]:
        return (f"{fallback}:{self.session_epoch}" for fallback in super().get_session_auth_fallback_hash())
