from django.db import models

from accounts.models import TenantModel


class QualityPair(TenantModel):
    """An outcome and the label that it ought to predict. It holds their names, as decisions hold their outcome's."""

    outcome = models.CharField(max_length=255)
    label = models.CharField(max_length=255)
    active = models.BooleanField(default=True, help_text="Rule quality scores only the active pairs")
    created_at = models.DateTimeField("created", auto_now_add=True)
    created_by = models.CharField(max_length=255, null=True, blank=True, editable=False)
    updated_at = models.DateTimeField("last changed", auto_now=True)

    class Meta:
        ordering = ["outcome", "label"]
        constraints = [models.UniqueConstraint(fields=["org", "outcome", "label"], name="quality_pair_is_unique")]

    def __str__(self) -> str:
        return f"{self.outcome} -> {self.label}"
