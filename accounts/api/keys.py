"""The routes for API keys."""

from typing import Any

from django.db.models import QuerySet
from rest_framework.serializers import UUIDField

from accounts.models import Key
from accounts.models.key import MAX_RATE_LIMIT
from accounts.services import keys
from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission


def _rate_limit(**options: Any) -> fields.Integer:
    help_text = "Events a second; null for no limit"
    return fields.Integer(min_value=1, max_value=MAX_RATE_LIMIT, allow_null=True, help_text=help_text, **options)


class KeyLimit(Serializer):
    rate_limit = _rate_limit()


class KeyLabel(Serializer):
    label = fields.Text(max_length=255, allow_blank=True)  # type: ignore[assignment]
    rate_limit = _rate_limit(default=None)


class KeyItem(KeyLabel):
    gid = UUIDField()
    created_at = fields.Moment()
    revoked_at = fields.Moment(allow_null=True)
    last_used_at = fields.Moment(allow_null=True, help_text="It can be up to two minutes behind")


class KeyWithSecret(KeyItem):
    raw_key = fields.Text(help_text="Shown only this once")


class KeysView(ApiView):
    @operation(Permission.MANAGE_API_KEYS, answer=KeyItem(many=True))
    def get(self) -> QuerySet[Key]:
        """List the API keys that are not revoked."""
        return Key.objects.for_org(self.org_id).filter(kind=Key.Kind.API, revoked_at=None)

    @operation(Permission.MANAGE_API_KEYS, body=KeyLabel, answer=KeyWithSecret, status=201)
    def post(self, body: Data) -> Data:
        """Make an API key."""
        key, secret = keys.key_create(self.actor, kind=Key.Kind.API, **body)
        return {**vars(key), "raw_key": secret}


class KeyView(ApiView):
    @operation(Permission.MANAGE_API_KEYS, body=KeyLimit, answer=KeyItem, errors=[409])
    def patch(self, gid: str, body: Data) -> Key:
        """Change an API key's rate limit."""
        return keys.key_rate_limit_set(self.actor, gid, kind=Key.Kind.API, **body)

    @operation(Permission.MANAGE_API_KEYS, errors=[409])
    def delete(self, gid: str) -> None:
        """Revoke an API key."""
        keys.key_revoke(self.actor, gid, kind=Key.Kind.API)
