"""Authenticates the callers of `/rules-engine` routes, in plain or encrypted mode, and unwraps their bodies."""

import time
from functools import cached_property
from typing import Any, NamedTuple

from drf_spectacular.utils import OpenApiParameter
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.key_views.base import KeyedView
from accounts.models import Key
from accounts.services.keys import Caller, key_caller
from accounts.services.server_key import channel_with, server_key_pair
from core.actor import Actor
from core.api.identity_dialect import IdentityDialect
from core.ecdh import SharedKey
from core.errors import Forbidden, InvalidValue, Unauthenticated
from core.storable_json import read_json, write_json

PREFIX = "rules-engine"
COMMUNITY = "tenant/<str:tenant_id>/community/<str:community_id>"
ALLOWED_TIME_SPAN = 60  # seconds, either way
BAD_KEY = "Invalid or Unauthorized License"


class Encryption(NamedTuple):
    channel: SharedKey
    request_uuid: str


class LicenceKeyAuthentication(BaseAuthentication):
    """Authenticates by licence key. A `publickey` header selects encrypted mode, which never falls back to plain."""

    encryption: Encryption | None = None

    def authenticate(self, request: Request) -> tuple[Caller, Actor]:
        secret, public_key = request.META.get("HTTP_LICENSEKEY", ""), request.META.get("HTTP_PUBLICKEY")
        try:
            channel = None if public_key is None else channel_with(public_key)
            secret = channel.open(secret).decode() if channel else secret
        except ValueError:
            raise Unauthenticated(BAD_KEY) from None
        if (caller := key_caller(secret)) is None:
            raise Unauthenticated(BAD_KEY)
        if channel:
            if (request_uuid := _request_uuid(channel, request.META.get("HTTP_REQUESTID", ""))) is None:
                raise Unauthenticated("Invalid requestid")
            self.encryption = Encryption(channel, request_uuid)
        if caller.level == Key.Level.NONE:
            raise Forbidden("This key has no use here.")
        return caller, caller.as_actor()


def _request_uuid(channel: SharedKey, sealed: str) -> str | None:
    """Return the `uuid` of a request id, or None unless it is complete and in time."""
    try:
        sent = read_json(channel.open(sealed))
    except (ValueError, InvalidValue):
        return None
    match sent:
        case {"uuid": str(uuid), "ts": int(at) | float(at)} if isinstance(sent.get("appid", sent.get("appId")), str):
            now = time.time()
            return uuid if int(now) - ALLOWED_TIME_SPAN <= at <= now + ALLOWED_TIME_SPAN else None
    return None


class OpenIdentityView(KeyedView):
    """A route of the identity API that ignores credentials."""

    dialect = IdentityDialect()
    authentication_classes = []


class IdentityView(OpenIdentityView):
    authentication_classes = [LicenceKeyAuthentication]
    described_parameters = [
        OpenApiParameter(
            "publickey",
            location="header",
            description="The caller's public key. With it, `licensekey` and `requestid` are encrypted, and a body sent"
            ' as `{"data": <encrypted>}` is answered as `{"data": <encrypted>, "publicKey": <ours>}`.',
        ),
        OpenApiParameter("requestid", location="header", description="With `publickey`: encrypted `{appid, uuid, ts}`"),
    ]

    _answer_channel: SharedKey | None = None

    @property
    def encryption(self) -> Encryption | None:
        """The request's encryption. It is None in plain mode, and until the headers have been accepted."""
        [authenticator] = self.request.authenticators or ()
        return authenticator.encryption if isinstance(authenticator, LicenceKeyAuthentication) else None

    def admit(self, path: dict[str, str]) -> dict[str, str]:
        own = {"tenant_id": self.caller.tenant_id, "community_id": self.caller.community_id}
        if any(path.get(name, value) != value for name, value in own.items()):
            raise Forbidden("That is not the key's own community.")
        return {name: value for name, value in path.items() if name not in own}

    def sent_body(self) -> Any:
        return self._body

    @cached_property
    def _body(self) -> Any:
        body = super().sent_body()
        match body, self.encryption:
            case {"data": str(sealed), **others}, Encryption(channel) if not others:
                try:
                    opened = channel.open(sealed)
                except ValueError:
                    raise InvalidValue("The body cannot be decrypted.") from None
                self._answer_channel = channel
                return read_json(opened)
        return body

    def ignore_body(self) -> None:
        """Read an encrypted body that the route does not need, so that the answer is encrypted too."""
        if self.encryption:
            self.sent_body()

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        if self._answer_channel and response.status_code == 200:
            sealed = self._answer_channel.seal(write_json(response.data).encode())
            response.data = {"data": sealed, "publicKey": server_key_pair().public_key}
        return super().finalize_response(request, response, *args, **kwargs)
