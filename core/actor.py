from dataclasses import dataclass
from typing import Self

from core.errors import Forbidden
from core.permissions import Permission


@dataclass(frozen=True, slots=True)
class Actor:
    """Whoever asks for a change: a user, a key or a command. `name` is what the audit trail shows."""

    org_id: int
    name: str
    permissions: frozenset[Permission] = frozenset()
    user_id: int | None = None

    @classmethod
    def for_command(cls, org_id: int, command: str) -> Self:
        """Return an actor with every permission, since whoever can run commands can reach the database anyway."""
        return cls(org_id, f"command:{command}", frozenset(Permission))

    def can(self, *permissions: Permission) -> bool:
        return self.permissions.issuperset(permissions)

    def require(self, *permissions: Permission) -> None:
        if missing := [permission for permission in permissions if permission not in self.permissions]:
            raise Forbidden(f"Permission denied: this needs {' and '.join(missing)}.")
