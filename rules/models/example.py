from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText
from rules.models.rule import Rule


class Example(TenantModel):
    """An event and what a rule must give for it. Logic that gives something else cannot be put into service."""

    rule = models.ForeignKey(Rule, models.CASCADE, related_name="examples")
    name = models.CharField(max_length=255)
    event_data = JsonText(blank=True)
    stats = JsonText(default=dict, blank=True)  # feature values by stat
    expected = models.CharField(max_length=255, null=True, blank=True, help_text="Empty for no match")
    created_at = models.DateTimeField("created", auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name
