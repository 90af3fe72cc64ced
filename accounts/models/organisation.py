import secrets

from django.db import models


def object_id() -> str:
    """Return a random identifier in the 24-digit hexadecimal form that identity clients expect."""
    return secrets.token_hex(12)


class Organisation(models.Model):
    """A tenant. Every change locks this row, which puts an organisation's changes in one order."""

    name = models.CharField(max_length=255, unique=True)
    tenant_id = models.CharField(max_length=24, unique=True, default=object_id, editable=False)
    community_id = models.CharField(max_length=24, unique=True, default=object_id, editable=False)
    # Kept here so that the query which authenticates a caller also finds which policy to serve.
    policy_version = models.PositiveBigIntegerField(default=0, editable=False)
    identity_version = models.PositiveBigIntegerField(default=0, editable=False)  # likewise, for identity rules
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name
