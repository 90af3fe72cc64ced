from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from cases.models.case import case_key


class AlertLink(TenantModel):
    """An incident counted a decision that a case held.

    Incidents belong to a higher app, so this copies what the list filters by. None of that ever changes.
    """

    org = bulk_org_key()
    case = case_key("alert_links")
    decision_id = models.BigIntegerField()
    incident_id = models.BigIntegerField()
    alert_id = models.BigIntegerField()
    severity = models.CharField(max_length=20)
    triggered_at = models.DateTimeField()

    class Meta:
        ordering = ["-triggered_at", "-incident_id", "-id"]
        constraints = [models.UniqueConstraint(fields=["incident_id", "decision_id"], name="decision_is_linked_once")]

    def __str__(self) -> str:
        return f"Case {self.case_id} in incident {self.incident_id}"
