from django.contrib.auth.backends import BaseBackend

from accounts.models import User


class ConsoleBackend(BaseBackend):
    """Finds a session's user. Passwords are checked by `sign_in` alone, so that no path escapes its throttle."""

    def get_user(self, user_id: int) -> User | None:
        return User.unscoped.filter(pk=user_id, is_active=True).select_related("org").first()
