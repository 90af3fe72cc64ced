from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from evaluation.models.decision import MAX_TRANSACTION_ID_LENGTH, decision_key

MAX_NOTE_LENGTH = 5000


class Case(TenantModel):
    """A transaction that waits for a person's verdict, or has had one.

    Users are named by plain numbers, because a verdict outlives its author's account.
    """

    class Status(models.TextChoices):
        OPEN = "open"
        IN_REVIEW = "in_review", "In review"
        RESOLVED = "resolved"

    class DecisionState(models.TextChoices):
        CURRENT = "current", "Needs review"
        NEUTRAL = "rescored_neutral", "Now neutral"
        NO_OUTCOME = "rescored_non_caseable", "Now without an outcome"

    class Disposition(models.TextChoices):
        CONFIRMED_FRAUD = "confirmed_fraud", "Confirmed fraud"
        FALSE_POSITIVE = "false_positive", "False positive"
        APPROVED = "approved"
        REJECTED = "rejected"
        DUPLICATE = "duplicate"
        UNABLE_TO_VERIFY = "unable_to_verify", "Unable to verify"
        ESCALATED = "escalated"

    class Action(models.TextChoices):
        NONE = "none"
        RELEASE = "release_transaction", "Release the transaction"
        CANCEL = "cancel_transaction", "Cancel the transaction"
        BLOCK = "block_customer", "Block the customer"
        ESCALATE = "escalate_external_review", "Escalate for external review"

    org = bulk_org_key()
    transaction_id = models.CharField("transaction", max_length=MAX_TRANSACTION_ID_LENGTH)
    # For searching in any case, which SQLite can do by itself only for ASCII.
    folded_transaction_id = models.TextField()
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN.value)
    decision_state = models.CharField(max_length=30, choices=DecisionState, default=DecisionState.CURRENT.value)
    priority = models.PositiveIntegerField(help_text="The outcome's rank, so 1 is the most urgent; 0 if it has none")
    decision = decision_key("+")
    outcome = models.CharField(max_length=255, null=True)
    first_decision_id = models.BigIntegerField()
    previous_decision_id = models.BigIntegerField(null=True)
    previous_outcome = models.CharField(max_length=255, null=True)
    reopened_from_id = models.BigIntegerField(null=True, help_text="The transaction's case before this one")
    assignee_id = models.BigIntegerField(null=True)
    resolver_id = models.BigIntegerField(null=True)
    resolved_at = models.DateTimeField("resolved", null=True)
    disposition = models.CharField(max_length=30, choices=Disposition, null=True)
    action = models.CharField(max_length=30, choices=Action, null=True)
    resolution_note = models.TextField(null=True)
    label_id = models.BigIntegerField(null=True)
    created_at = models.DateTimeField("opened")
    updated_at = models.DateTimeField("last changed")

    class Meta:
        ordering = ["-updated_at", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["org", "transaction_id"], condition=~models.Q(status="resolved"), name="one_active_case"
            )
        ]
        indexes = [
            models.Index(fields=["org", "transaction_id"], name="cases_by_transaction"),
            models.Index(fields=["org", "updated_at", "id"], name="cases_by_time"),
            models.Index(fields=["org", "status", "updated_at", "id"], name="cases_by_status"),
            models.Index(
                fields=["org", "assignee_id"], condition=models.Q(assignee_id__isnull=False), name="cases_by_assignee"
            ),
            models.Index(fields=["org", "label_id"], condition=models.Q(label_id__isnull=False), name="cases_by_label"),
        ]

    def __str__(self) -> str:
        return f"Case {self.pk}"

    @property
    def is_active(self) -> bool:
        return self.status != self.Status.RESOLVED


def case_key(related_name: str) -> "models.ForeignKey[Case, Case]":
    """Return a reference to a case that costs its insert no constraint check."""
    return models.ForeignKey(Case, models.DO_NOTHING, related_name=related_name, db_constraint=False)
