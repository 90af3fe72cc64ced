from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from core.db.fields import JsonText


class EventSource(models.TextChoices):
    """The tables that events are read from. An event is named by one of these and the id of its row."""

    STORED = "stored"
    LEDGER = "ledger"


class StoredEvent(TenantModel):
    """An event that was saved together with its cause. It never changes."""

    org = bulk_org_key()
    event_type = models.CharField(max_length=60)
    source_type = models.CharField(max_length=40)
    source_id = models.BigIntegerField()
    occurred_at = models.DateTimeField()
    payload = JsonText()
    decision_id = models.BigIntegerField(null=True, db_index=True, help_text="The decision that it is removed with")
    case_id = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"{self.event_type} {self.source_id}"


class StreamEntry(TenantModel):
    """An event's place in the stream. It is made when a reader first gets that far, and its id is the cursor."""

    org = bulk_org_key()
    event_type = models.CharField(max_length=60)
    source = models.CharField(max_length=10, choices=EventSource)
    row_id = models.BigIntegerField()

    class Meta:
        verbose_name_plural = "stream entries"
        constraints = [models.UniqueConstraint(fields=["source", "row_id"], name="event_is_numbered_once")]
        indexes = [
            models.Index(fields=["org", "id"], name="stream_in_order"),
            models.Index(fields=["org", "event_type", "id"], name="stream_by_type"),
        ]

    def __str__(self) -> str:
        return f"{self.pk}: {self.event_type}"


class Bookmark(TenantModel):
    """How far an organisation's events have been taken for one purpose. It moves as they are taken."""

    class Purpose(models.TextChoices):
        STREAM = "stream"
        DELIVERY = "delivery"

    purpose = models.CharField(max_length=10, choices=Purpose)
    positions = JsonText(default=dict)  # by source

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "purpose"], name="one_bookmark_for_each_purpose")]

    def __str__(self) -> str:
        return self.purpose


class SourceStart(models.Model):
    """The last row that a source had before there was a stream. No event is made of it, or of any before it."""

    source = models.CharField(max_length=10, choices=EventSource, primary_key=True)
    row_id = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.source}, after {self.row_id}"
