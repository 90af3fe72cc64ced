from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models import TenantModel
from rules.models.rule import Rule


class Candidate(TenantModel):
    """Other logic for a rule, on trial in shadow or in a rollout.

    It is never edited: deploying again ends it and makes another. So old policy versions can name it, and results
    that arrive late for a replaced candidate are never counted for its successor.
    """

    class Kind(models.TextChoices):
        SHADOW = "shadow"
        ROLLOUT = "rollout"

    rule = models.ForeignKey(Rule, models.DO_NOTHING, db_constraint=False, related_name="candidates")
    base_revision = models.PositiveIntegerField()
    kind = models.CharField(max_length=7, choices=Kind)
    logic = models.TextField()
    description = models.TextField(blank=True)
    traffic_percent = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(100)]
    )
    deployed_at = models.DateTimeField("deployed", auto_now_add=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["rule"], condition=models.Q(ended_at=None), name="one_live_candidate")
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.rule}"

    @classmethod
    def live(cls, org_id: int) -> models.QuerySet["Candidate"]:
        return cls.objects.for_org(org_id).filter(ended_at=None)
