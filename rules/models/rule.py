from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models import TenantModel, User
from core.db.scoping import TenantHistory

LAST_ORDER = 2**31 - 1


class Status(models.TextChoices):
    DRAFT = "draft"
    ACTIVE = "active"
    PAUSED = "paused"
    ARCHIVED = "archived"


class Lane(models.TextChoices):
    MAIN = "main"
    ALLOWLIST = "allowlist"


class Rule(TenantModel):
    """A logic rule as it is now. Every save is a new revision, which `history` keeps."""

    name = models.CharField(max_length=255, help_text="A short label, such as HIGH_AMOUNT. It cannot be changed.")
    description = models.TextField(blank=True)
    logic = models.TextField()
    lane = models.CharField(max_length=9, choices=Lane, default=Lane.MAIN)
    execution_order = models.PositiveIntegerField(
        "order", validators=[MinValueValidator(1), MaxValueValidator(LAST_ORDER)]
    )
    status = models.CharField(max_length=8, choices=Status, default=Status.DRAFT, editable=False)
    activated_at = models.DateTimeField("in service since", null=True, blank=True, editable=False)
    # No constraint: who activated a rule stays on record after that user is deleted.
    activated_by = models.ForeignKey(
        User, models.DO_NOTHING, null=True, db_constraint=False, db_index=False, related_name="+", editable=False
    )
    # A setting rather than content: changing it makes no revision.
    audit_logging = models.BooleanField("write to the decision log", default=False, editable=False)
    revision = models.PositiveIntegerField(default=1, editable=False)
    created_at = models.DateTimeField("created", editable=False)
    revised_at = models.DateTimeField("last changed", editable=False)
    revised_by = models.CharField("changed by", max_length=255, editable=False)

    history = TenantHistory()

    class Meta:
        # "main" sorts after "allowlist", and is listed first.
        ordering = ["-lane", "execution_order", "id"]

    def __str__(self) -> str:
        return self.name

    @property
    def is_active(self) -> bool:
        return self.status == Status.ACTIVE
