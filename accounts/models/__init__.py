from accounts.models.credentials import Attempt, OneTimeToken, Session
from accounts.models.key import Key
from accounts.models.organisation import Organisation
from accounts.models.role import Role
from accounts.models.server_key import ServerKey
from accounts.models.tenancy import TenantModel
from accounts.models.user import User
from core.db.scoping import TenantManager

__all__ = [
    "Attempt",
    "Key",
    "OneTimeToken",
    "Organisation",
    "Role",
    "ServerKey",
    "Session",
    "TenantManager",
    "TenantModel",
    "User",
]
