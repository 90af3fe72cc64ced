import uuid

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models.tenancy import TenantModel

MAX_RATE_LIMIT = 1_000_000


class Key(TenantModel):
    """A service's credential. It belongs to the organisation, and only its hash is kept."""

    class Kind(models.TextChoices):
        API = "api", "API key"
        LICENSE = "license", "Licence key"
        BI = "bi", "BI key"

    class Level(models.TextChoices):
        """What the identity API lets the key do. Only a licence key has a choice, among the first three."""

        SYSTEM = "system"
        SERVICE = "service"
        SERVICE_EXT = "service_ext", "External service"
        BASIC = "basic"
        NONE = "none"

    gid = models.UUIDField("identifier", default=uuid.uuid4, unique=True, editable=False)
    kind = models.CharField("type", max_length=10, choices=Kind)
    level = models.CharField(max_length=12, choices=Level)
    label = models.CharField(max_length=255, blank=True)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    last_four = models.CharField(max_length=4, editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)
    revoked_at = models.DateTimeField("revoked", null=True, editable=False)
    rate_limit = models.IntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_RATE_LIMIT)],
        help_text="Events a second. Empty means no limit.",
    )
    last_used_at = models.DateTimeField("last used", null=True, editable=False)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.label or f"****{self.last_four}"
