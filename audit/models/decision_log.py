import json
from typing import Any

from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from core.db.fields import JsonText

MAX_CORRELATION_ID_LENGTH = 200


class LogRecord(TenantModel):
    """One rule's evaluation within one request. It holds copies, so it outlives the rule, and it expires."""

    class RuleKind(models.TextChoices):
        IDENTITY = "identity", "Identity rule"
        LOGIC = "logic", "Logic rule"

    org = bulk_org_key()
    position = models.PositiveBigIntegerField(help_text="Grows within the organisation, in the order of committing")
    size = models.PositiveIntegerField(help_text="Bytes of JSON, so that a page can be bounded before it is read")
    gid = models.UUIDField("identifier")
    correlation_id = models.CharField(max_length=MAX_CORRELATION_ID_LENGTH)
    key_gid = models.UUIDField("key", null=True)
    user_id = models.BigIntegerField(null=True)
    ran_at = models.DateTimeField("time")
    expires_at = models.DateTimeField("expires")

    rule_kind = models.CharField("kind", max_length=8, choices=RuleKind)
    rule_id = models.CharField(max_length=24)
    rule_name = models.CharField("rule", max_length=255)
    rule_version = models.PositiveIntegerField("version")
    rule_created_at = models.DateTimeField()
    rule_revised_at = models.DateTimeField()
    rule_was_active = models.BooleanField()
    tags = JsonText()
    reads = JsonText()  # the names of the facts or fields that the rule reads

    # These three are JSON, written as text before the log is locked.
    input = models.TextField()
    output = models.TextField()
    trace = models.TextField(null=True)
    trace_gid = models.UUIDField(null=True)
    status_code = models.PositiveSmallIntegerField("status")
    error = models.TextField(null=True)
    milliseconds = models.FloatField()

    class Meta:
        verbose_name = "decision log record"
        ordering = ["-position"]
        constraints = [models.UniqueConstraint(fields=["org", "position"], name="one_log_record_per_position")]
        indexes = [
            models.Index(fields=["org", "correlation_id", "position"], name="log_by_request"),
            models.Index(fields=["org", "rule_id", "position"], name="log_by_rule"),
            models.Index(fields=["org", "ran_at"], name="log_by_time"),
            models.Index(fields=["expires_at"], name="log_by_expiry"),
        ]

    def __str__(self) -> str:
        return f"{self.rule_name} in {self.correlation_id}"

    @property
    def input_data(self) -> Any:
        return json.loads(self.input)

    @property
    def results(self) -> Any:
        return json.loads(self.output)

    @property
    def steps(self) -> list[dict[str, Any]] | None:
        """Return the trace: each condition with its `seen` and `result`. None if no trace was asked for."""
        return None if self.trace is None else list(json.loads(self.trace))


class LogHead(TenantModel):
    """The last position given out in an organisation's log.

    A writer holds this row's lock until it commits, so records appear in the order of their positions. A sequence's
    values can commit out of order, and a reader who had paged past the gap would never see the late record.
    """

    position = models.PositiveBigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org"], name="one_log_head")]

    def __str__(self) -> str:
        return str(self.position)
