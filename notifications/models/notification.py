from django.db import models

from accounts.models import TenantModel, User
from core.permissions import Permission


class Severity(models.TextChoices):
    CRITICAL = "critical"
    INFO = "info"


class Notification(TenantModel):
    """A message for everyone who has a certain permission, including users who join later."""

    class Source(models.TextChoices):
        INCIDENT = "alert_incident"
        CHANGE_REQUEST = "change_request"
        RULE_FAILURE = "rule_failure"
        REFUSED_EVENTS = "refused_events"
        SUBSCRIPTION = "integration_subscription"

    audience = models.CharField(max_length=40, default=Permission.VIEW_ALERTS.value, help_text="The permission")
    severity = models.CharField(max_length=20, choices=Severity)
    title = models.TextField()
    body = models.TextField()
    action_url = models.CharField(max_length=255, help_text="The console page that deals with it")
    source_type = models.CharField(max_length=40, choices=Source)
    source_id = models.BigIntegerField()
    created_at = models.DateTimeField("created", auto_now_add=True)

    class Meta:
        db_table = "analytics_notification"
        ordering = ["-created_at", "-id"]
        indexes = [models.Index(fields=["org", "created_at", "id"], name="notifications_by_time")]

    def __str__(self) -> str:
        return self.title


class Reading(TenantModel):
    """A record that one user has read one notification."""

    notification = models.ForeignKey(Notification, models.CASCADE, related_name="readings")
    user = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    read_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        db_table = "analytics_reading"
        constraints = [models.UniqueConstraint(fields=["user", "notification"], name="notification_is_read_once")]

    def __str__(self) -> str:
        return f"{self.notification}, read by {self.user}"
