"""The identity API's routes about the service itself: its health, its public key and its callers' keys."""

# ruff: noqa: N815 - the names are those on the wire

from urllib.parse import urlsplit

from django.conf import settings
from django.urls import path

from accounts.api.key_views.identity import ALLOWED_TIME_SPAN, PREFIX, IdentityView, OpenIdentityView
from accounts.models import Key
from accounts.services import keys
from accounts.services.server_key import server_key_pair, stored_key_pair
from core.api import Access, Data, Serializer, fields, operation
from core.build import build_version
from core.ecdh import CURVE
from core.permissions import Permission


class PublicKey(Serializer):
    publicKey = fields.Text(help_text="Base64 of X and Y on secp256k1")


class Health(PublicKey):
    status = fields.Text()
    code = fields.Text()
    version = fields.Text(help_text="Tag, commit and build time")


class Directory(Serializer):
    rules_engine = fields.Text()


class Environment(Serializer):
    allowed_time_span = fields.Integer()
    EC_CURVE_NAME = fields.Text()


class ServiceKey(Serializer):
    tag = fields.Text(source="label")
    keyId = fields.Text(source="gid")
    keySecret = fields.Text(source="secret", help_text="Masked, except when the key has just been made")
    type = fields.Choice(Key.Kind.values, source="kind")
    authLevel = fields.Choice(Key.Level.values, source="level")


class PublicKeyView(OpenIdentityView):
    @operation(Access.PUBLIC, answer=PublicKey)
    def get(self) -> Data:
        """Get the key with which to encrypt headers."""
        return {"publicKey": server_key_pair().public_key}


class HealthView(OpenIdentityView):
    @operation(Access.PUBLIC, answer=Health)
    def get(self) -> Data:
        """Check that the service can reach its database."""
        public_key = stored_key_pair().public_key
        return {
            "status": "all services operational",
            "publicKey": public_key,
            "code": "200",
            "version": build_version(),
        }


class DirectoryView(OpenIdentityView):
    @operation(Access.PUBLIC, answer=Directory)
    def get(self) -> Data:
        """List the services' addresses."""
        # The host is the caller's own word, so no cache may pass it on to another.
        self.headers["Cache-Control"] = "no-store"
        public, host = urlsplit(settings.PUBLIC_URL), self.request.META.get("HTTP_HOST", "")
        base = settings.PUBLIC_URL if host in ("", public.netloc) else f"{self.request.scheme}://{host}"
        return {"rules_engine": f"{base}/{PREFIX}"}


class EnvironmentView(OpenIdentityView):
    @operation(Access.PUBLIC, answer=Environment)
    def get(self) -> Data:
        """Get the settings of encrypted mode."""
        return {"allowed_time_span": ALLOWED_TIME_SPAN, "EC_CURVE_NAME": CURVE.name}


class ServiceKeysView(IdentityView):
    @operation(Permission.MANAGE_API_KEYS, answer=ServiceKey(many=True))
    def get(self) -> list[Data]:
        """List the live keys, oldest first. Takes a licence key of level `system`."""
        return [{**vars(key), "secret": f"****{key.last_four}"} for key in keys.live_keys(self.actor)]


class ServiceKeyView(IdentityView):
    @operation(Permission.MANAGE_API_KEYS, answer=ServiceKey(many=True))
    def delete(self, key_id: str) -> list[Data]:
        """Revoke a key and make its replacement. Takes a licence key of level `system`."""
        key, secret = keys.key_reset(self.actor, key_id)
        return [{**vars(key), "secret": secret}]


urlpatterns = [
    path("publickeys", PublicKeyView.as_view()),
    path("healthz", HealthView.as_view()),
    path("sd", DirectoryView.as_view()),
    path("environment", EnvironmentView.as_view()),
    path("servicekeys", ServiceKeysView.as_view()),
    path("servicekey/<text:key_id>", ServiceKeyView.as_view()),
]
