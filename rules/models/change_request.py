from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models import TenantModel
from rules.models.rule import Rule


class ChangeRequest(TenantModel):
    """Text that waits for a second person to put it into service. It keeps what it was compared with, and outlives
    its rule.
    """

    class Status(models.TextChoices):
        OPEN = "open"
        APPROVED = "approved"
        REJECTED = "rejected"

    rule = models.ForeignKey(Rule, models.DO_NOTHING, db_constraint=False, related_name="change_requests")
    rule_name = models.CharField("rule", max_length=255)
    base_revision = models.PositiveIntegerField()
    base_logic = models.TextField()
    base_description = models.TextField(blank=True)
    logic = models.TextField()
    description = models.TextField(blank=True)
    traffic_percent = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(100)],
        help_text="To start a rollout; empty to serve everyone",
    )
    reason = models.TextField()
    status = models.CharField(max_length=8, choices=Status, default=Status.OPEN, editable=False)
    impact_id = models.BigIntegerField(null=True, blank=True, editable=False)
    author = models.CharField(max_length=255, editable=False)
    # An address can change hands, so "someone else" is decided by id. A command has none.
    author_user_id = models.BigIntegerField(null=True, blank=True, editable=False)
    created_at = models.DateTimeField("opened", auto_now_add=True)
    closed_by = models.CharField(max_length=255, null=True, blank=True, editable=False)
    closed_at = models.DateTimeField("closed", null=True, blank=True, editable=False)
    rejection_reason = models.TextField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Change to {self.rule_name}"

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN
