from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from evaluation.models.decision import decision_key
from rules.models import Candidate


class Trial(TenantModel):
    """What a candidate, and the rule it stands beside, gave for one decision. Null is no match."""

    org = bulk_org_key()
    decision = decision_key("trials", db_index=True)
    candidate = models.ForeignKey(
        Candidate, models.DO_NOTHING, related_name="trials", db_index=False, db_constraint=False
    )
    control_result = models.CharField(max_length=255, null=True)
    candidate_result = models.CharField(max_length=255, null=True)
    returned_result = models.CharField(max_length=255, null=True)
    bucket = models.PositiveSmallIntegerField(null=True, help_text="From 0 to 99 in a rollout; none in shadow")

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["candidate", "id"], name="trials_by_candidate")]

    def __str__(self) -> str:
        return f"{self.control_result} against {self.candidate_result}"

    @property
    def candidate_was_selected(self) -> bool:
        return self.bucket is not None and self.bucket < (self.candidate.traffic_percent or 0)
