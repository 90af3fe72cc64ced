from typing import Any, TypedDict

from django.core.validators import RegexValidator
from django.db import models

from accounts.models import TenantModel
from accounts.models.organisation import object_id
from core.db.fields import JsonText
from core.db.scoping import TenantHistory
from rules.engine.identity.conditions import Criteria, MatchReason

MAX_NAME_LENGTH = 255

DECISION_FIELDS = {
    MatchReason.MATCH: "on_match",
    MatchReason.NO_MATCH: "on_no_match",
    MatchReason.INSUFFICIENT_FACTS: "default_decision",
}
# A change to any of these makes a new version.
CONTENT_FIELDS = ("name", "category", "description", "tags", "criteria", "conditions", *DECISION_FIELDS.values())


class DecisionDocument(TypedDict):
    decision: str
    params: dict[str, Any]


class IdentityRule(TenantModel):
    """Conditions on the facts of a sign-in, and what to decide when they hold, fail or cannot be told."""

    public_id = models.CharField(
        "identifier",
        max_length=24,
        default=object_id,
        editable=False,
        validators=[RegexValidator(r"\A[0-9a-f]{24}\Z", "Expected 24 lower-case hexadecimal digits.")],
    )
    name = models.CharField(max_length=MAX_NAME_LENGTH)
    category = models.CharField(max_length=MAX_NAME_LENGTH, help_text="A caller runs all the rules of one category.")
    description = models.TextField(blank=True)
    tags = JsonText(default=list, blank=True)
    enabled = models.BooleanField(default=False)
    criteria = models.CharField(max_length=3, choices=[(each.value, each.value.title()) for each in Criteria])
    conditions = JsonText(default=list, blank=True)  # of Condition
    on_match = JsonText()  # each an IdentityDecision
    on_no_match = JsonText()
    default_decision = JsonText()
    version = models.PositiveIntegerField(default=1, editable=False)
    created_by = models.CharField(max_length=MAX_NAME_LENGTH, help_text="In the creator's own words")
    created_at = models.DateTimeField("created", editable=False)
    revised_at = models.DateTimeField("version created", editable=False)
    updated_at = models.DateTimeField("last changed", editable=False)
    updated_by = models.CharField("changed by", max_length=255, editable=False)

    history = TenantHistory()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["org", "public_id"], name="one_identity_rule_per_id")]

    def __str__(self) -> str:
        return self.name

    @property
    def is_active(self) -> bool:
        return self.enabled and bool(self.conditions)

    @property
    def content(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in CONTENT_FIELDS}

    def decision_for(self, reason: MatchReason) -> DecisionDocument:
        decision: DecisionDocument = getattr(self, DECISION_FIELDS[reason])
        return decision
