"""Authenticates the callers of `/api/v2`, by access token or API key."""

from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from accounts.models import Key, User
from accounts.services.keys import Caller, key_caller
from accounts.services.sessions import access_token_user
from core.actor import Actor
from core.errors import Unauthenticated

# The key in a request's environment under which the requests of one group share the callers that they look up.
KNOWN_CALLERS = "precedent.known_callers"


def bearer_token(request: Request) -> str | None:
    scheme, _, token = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    return token.strip() or None if scheme.lower() == "bearer" else None


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Actor]:
        if (token := bearer_token(request)) is None:
            raise Unauthenticated("Not authenticated: send Authorization: Bearer <access token>.")
        user = access_token_user(token)
        return user, user.as_actor()


class ApiKeyAuthentication(BaseAuthentication):
    """Authenticates by the `X-API-Key` header. When that is sent, no other credential counts."""

    def authenticate(self, request: Request) -> tuple[Caller, Actor] | None:
        if (secret := request.META.get("HTTP_X_API_KEY")) is None:
            return None
        known = request.META.get(KNOWN_CALLERS, {})
        caller = known[secret] = known.get(secret) or key_caller(secret)
        if caller is None or caller.kind != Key.Kind.API:
            raise Unauthenticated("The API key is unknown or has been revoked.")
        return caller, Actor(caller.org_id, "key")
