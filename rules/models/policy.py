from typing import Any, NotRequired, TypedDict

from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText


class PolicyDocument(TypedDict):
    """Everything that affects evaluation. It names revisions, candidates and list states rather than copying them."""

    mode: str
    ranks: list[str]  # outcomes, most severe first
    casts: list[tuple[str, str, bool, str | None]]  # path, type, required, datetime format
    main: list[tuple[int, int]]  # rule id and revision, in running order
    allowlist: list[tuple[int, int]]
    lists: dict[str, tuple[int, int]]  # by name: the list's id, and the version that last changed its entries
    features: list[dict[str, Any]]  # each active feature, as ServedFeature writes it
    entity_keys: dict[str, int]
    shadow: list[int]  # candidate ids, last deployed last
    rollout: list[int]
    logged: list[int]  # ids of the active rules that write to the decision log
    # Versions that format 1 published lack these, and had their defaults.
    on_rule_error: NotRequired[str]
    error_outcome: NotRequired[str | None]
    preflight: NotRequired[str]
    neutral_outcome: NotRequired[str]  # without it, today's setting is used
    graph_fields: NotRequired[list[tuple[int, str, str]]]  # entity key id, path, entity type


class PolicyVersion(TenantModel):
    """The policy as one change left it. It never changes, and every decision names the one that made it."""

    number = models.PositiveBigIntegerField()
    document = JsonText()
    published_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "number"], name="policy_versions_do_not_fork")]

    def __str__(self) -> str:
        return f"Policy version {self.number}"


class RuleSet(TenantModel):
    """Counts the publications of one part of the policy, as the API's configuration history reports them."""

    class Label(models.TextChoices):
        PRODUCTION = "production"
        ALLOWLIST = "allowlist"
        SHADOW = "shadow"
        ROLLOUT = "rollout"

    label = models.CharField(max_length=10, choices=Label)
    version = models.PositiveBigIntegerField(default=0)
    policy_version = models.PositiveBigIntegerField(default=0, help_text="The one that last published this set")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "label"], name="one_rule_set_per_label")]

    def __str__(self) -> str:
        return f"{self.label} {self.version}"
