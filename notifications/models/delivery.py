from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from core.db.fields import JsonText
from notifications.models.stream import EventSource


class Subscription(TenantModel):
    """A destination that is sent the organisation's events."""

    name = models.CharField(max_length=255)
    destination_type = models.CharField(max_length=20)
    config = JsonText(help_text="The settings that may be shown")
    encrypted_config = models.TextField(help_text="The other settings, as encrypted JSON")
    event_types = JsonText(default=list, help_text="Empty means all")
    enabled = models.BooleanField(default=True)
    failing_since = models.DateTimeField(null=True, help_text="The first failure since the last success")
    notified_at = models.DateTimeField(null=True, help_text="When people were last told of failures")
    created_at = models.DateTimeField("created", auto_now_add=True)
    updated_at = models.DateTimeField("updated", auto_now=True)

    class Meta:
        ordering = ["-created_at", "-id"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], name="subscription_name_is_unique")]

    def __str__(self) -> str:
        return self.name

    def wants(self, event_type: str) -> bool:
        return not self.event_types or event_type in self.event_types


class Delivery(TenantModel):
    """One event on its way to one subscription. The body is not kept: each attempt builds it from the event."""

    class State(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        FAILED = "failed"
        DROPPED = "dropped"

    org = bulk_org_key()
    subscription = models.ForeignKey(
        Subscription, models.DO_NOTHING, related_name="deliveries", db_index=False, db_constraint=False
    )
    source = models.CharField(max_length=10, choices=EventSource)
    row_id = models.BigIntegerField()
    state = models.CharField(max_length=10, choices=State, db_default=State.PENDING.value)
    failures = models.PositiveSmallIntegerField(db_default=0)
    last_error = models.TextField(db_default="")
    created_at = models.DateTimeField("created")
    due_at = models.DateTimeField(help_text="The next attempt; or, once there is none, when it ended")

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(fields=["subscription", "state", "due_at"], name="deliveries_by_state"),
            models.Index(fields=["source", "row_id"], name="deliveries_by_event"),
        ]

    def __str__(self) -> str:
        return f"Delivery {self.pk}"
