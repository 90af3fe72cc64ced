from django.contrib.auth import HASH_SESSION_KEY, SESSION_KEY
from django.contrib.auth.backends import BaseBackend
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest
from django.utils.crypto import constant_time_compare

from accounts.models import User
from core.actor import Actor
from core.errors import Forbidden, Unauthenticated


class ConsoleBackend(BaseBackend):
    """Finds a session's user. Passwords are checked by `sign_in` alone, so that no path escapes its throttle."""

    def get_user(self, user_id: int) -> User | None:
        return User.unscoped.filter(pk=user_id, is_active=True).select_related("org").first()


def is_operator(request: HttpRequest) -> bool:
    return isinstance(request.user, User) and request.user.is_operator


def request_actor(request: HttpRequest) -> Actor | None:
    """Return the member who is signed in to the console. None for a visitor or an operator."""
    return request.user.as_actor() if isinstance(request.user, User) and not request.user.is_operator else None


def session_actor(session_key: str | None) -> Actor:
    """Return who is signed in to the console with that session, with the permissions that they hold now.

    Django's own `get_user` may replace the session's key, and a websocket has no way to tell the browser.
    """
    session = SessionStore(session_key)
    user = ConsoleBackend().get_user(int(session[SESSION_KEY])) if SESSION_KEY in session else None
    hashes = [user.get_session_auth_hash(), *user.get_session_auth_fallback_hash()] if user else []
    if user is None or not any(constant_time_compare(session.get(HASH_SESSION_KEY, ""), each) for each in hashes):
        raise Unauthenticated("Not signed in.")
    if user.is_operator:
        raise Forbidden("An operator sees no organisation's data.")
    return user.as_actor()
