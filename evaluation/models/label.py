from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from evaluation.models.decision import decision_key

STANDING = models.Q(replaced_at=None)


class Label(TenantModel):
    """What an event can turn out to have been, such as FRAUD."""

    name = models.CharField(max_length=255)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], name="label_name_is_unique")]

    def __str__(self) -> str:
        return self.name


class Marking(TenantModel):
    """A label on one decision. A replaced marking is kept, so that a report can see labels as of its own time."""

    org = bulk_org_key()
    decision = decision_key("markings", db_index=True)
    label = models.ForeignKey(Label, models.CASCADE, related_name="markings")
    decided_at = models.DateTimeField(help_text="The decision's, so that charts need no join")
    marked_at = models.DateTimeField()
    replaced_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["decision"], condition=STANDING, name="one_label_per_decision")]
        indexes = [models.Index(fields=["org", "decided_at", "label"], condition=STANDING, name="markings_by_time")]

    def __str__(self) -> str:
        return str(self.label)

    @classmethod
    def standing(cls, org_id: int) -> models.QuerySet["Marking"]:
        return cls.objects.for_org(org_id).filter(STANDING)
