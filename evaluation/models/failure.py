from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from core.db.fields import JsonText
from evaluation.models.decision import MAX_TRANSACTION_ID_LENGTH

# In place of a rule's id, for an event that the field types refused before any rule ran.
NO_RULE = 0
# In place of a candidate's id, for the rule's own logic. A null would escape the unique constraint.
NO_CANDIDATE = 0


class FailureCount(TenantModel):
    """How often one rule, or its candidate, failed in a few minutes. Only the latest error is kept."""

    org = bulk_org_key()
    period = models.DateTimeField(help_text="When those minutes start")
    rule_id = models.BigIntegerField()
    candidate_id = models.BigIntegerField()
    slot = models.PositiveSmallIntegerField(help_text="Spreads workers over several rows, so that they seldom queue")
    variant = models.CharField(max_length=7)
    failures = models.PositiveBigIntegerField()
    refusals = models.PositiveBigIntegerField(help_text="The failures for which a live event was refused")
    error = models.TextField()
    first_at = models.DateTimeField()
    last_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["org", "period", "rule_id", "candidate_id", "slot"], name="one_failure_count"
            )
        ]

    def __str__(self) -> str:
        return f"{self.failures} failures of rule {self.rule_id}"


class FailureNotice(TenantModel):
    """When people were last notified that a rule fails."""

    org = bulk_org_key()
    rule_id = models.BigIntegerField()
    notified_at = models.DateTimeField()
    was_live = models.BooleanField(db_default=True, help_text="False if it was only about a shadow or a rollout")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "rule_id"], name="one_failure_notice")]

    def __str__(self) -> str:
        return f"Notice about rule {self.rule_id}"


class RefusedEvent(TenantModel):
    """A live event that got no decision, as it was sent. It is kept so that it can be decided later."""

    org = bulk_org_key()
    transaction_id = models.CharField("transaction", max_length=MAX_TRANSACTION_ID_LENGTH)
    event_data = JsonText()
    effective_at = models.DateTimeField("took effect")
    observed_at = models.DateTimeField("observed", null=True)
    is_terminal = models.BooleanField("final")
    error = models.TextField()
    refused_at = models.DateTimeField("refused")

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["org", "id"], name="refused_in_order"),
            models.Index(fields=["refused_at"], name="refused_by_time"),
        ]

    def __str__(self) -> str:
        return self.transaction_id
