from django.core.validators import RegexValidator
from django.db import models

from accounts.models import TenantModel

outcome_name_validator = RegexValidator(
    r"\A[A-Z_][A-Z0-9_]*\Z", "An outcome's name has only letters, digits and underscores, and starts with no digit."
)


class Outcome(TenantModel):
    """Something a rule can return. When rules disagree, the lowest rank wins."""

    name = models.CharField(max_length=255, validators=[outcome_name_validator])
    rank = models.PositiveIntegerField("severity rank", editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)

    class Meta:
        ordering = ["rank"]
        constraints = [models.UniqueConstraint(fields=["org", "name"], name="outcome_name_is_unique")]

    def __str__(self) -> str:
        return self.name
