from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models import TenantModel
from notifications.models.notification import Severity

LARGEST_SETTING = 2**31 - 1
SHORTEST_WINDOW = 60
DEFAULT_COOLDOWN = 1800


def _at_least(minimum: int) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(minimum), MaxValueValidator(LARGEST_SETTING)]


class Alert(TenantModel):
    """A limit on the number of decisions with one outcome in a window of time. Passing it opens an incident."""

    name = models.CharField(max_length=255)
    outcome = models.CharField(max_length=255)
    threshold = models.PositiveIntegerField(validators=_at_least(1), help_text="Only a count above this acts")
    window_seconds = models.PositiveIntegerField("window in seconds", validators=_at_least(SHORTEST_WINDOW))
    cooldown_seconds = models.PositiveIntegerField(
        "cooldown in seconds",
        default=DEFAULT_COOLDOWN,
        validators=_at_least(0),
        help_text="How long after one incident opens before another can",
    )
    enabled = models.BooleanField(default=True)
    created_at = models.DateTimeField("created", auto_now_add=True)
    updated_at = models.DateTimeField("last changed", auto_now=True)

    class Meta:
        ordering = ["-created_at", "-id"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], name="alert_name_is_unique")]

    def __str__(self) -> str:
        return self.name


class Incident(TenantModel):
    """One time that an alert's threshold was passed. It copies the settings, since those may change."""

    class Status(models.TextChoices):
        OPEN = "open"
        ACKNOWLEDGED = "acknowledged"

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="incidents", db_index=False)
    outcome = models.CharField(max_length=255)
    threshold = models.PositiveIntegerField()
    observed_count = models.PositiveBigIntegerField("count")
    window_start = models.DateTimeField()
    window_end = models.DateTimeField()
    triggered_at = models.DateTimeField("triggered")
    acknowledged_at = models.DateTimeField("acknowledged", null=True)
    acknowledged_by = models.CharField(max_length=255, null=True)

    severity = Severity.CRITICAL

    class Meta:
        ordering = ["-triggered_at", "-id"]
        indexes = [
            models.Index(fields=["org", "triggered_at", "id"], name="incidents_by_time"),
            models.Index(fields=["alert", "triggered_at"], name="incidents_by_alert"),
        ]

    def __str__(self) -> str:
        return f"{self.observed_count:,} {self.outcome} decisions"

    @property
    def status(self) -> Status:
        return self.Status.OPEN if self.acknowledged_at is None else self.Status.ACKNOWLEDGED
