import secrets

from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from cases.models.case import case_key
from core.db.fields import JsonText


def new_public_id() -> str:
    return f"case_evt_{secrets.token_hex(16)}"


class CaseEntry(TenantModel):
    """One thing that happened to a case. It never changes."""

    class Kind(models.TextChoices):
        CREATED = "created", "Opened"
        RESCORED = "rescored", "Decided again"
        RESCORED_HARMLESS = "rescored_non_caseable", "Decided again, and needs no review"
        ASSIGNED = "assigned"
        NOTE = "note"
        RESOLVED = "resolved"
        ALERT_LINKED = "alert_linked", "Linked to an incident"

    org = bulk_org_key()
    case = case_key("entries")
    kind = models.CharField(max_length=30, choices=Kind)
    user_id = models.BigIntegerField(null=True, help_text="Who acted, if a user did")
    decision_id = models.BigIntegerField(help_text="The case's, after the change")
    details = JsonText()  # with the names that the API and the event stream publish
    public_id = models.CharField(max_length=41, default=new_public_id)
    occurred_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "case entries"

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: case {self.case_id}"
