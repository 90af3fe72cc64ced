import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from django.db import models

from accounts.models import TenantModel
from accounts.models.tenancy import bulk_org_key
from core.db.fields import JsonText

MAX_TRANSACTION_ID_LENGTH = 512


class Match(NamedTuple):
    """A rule's outcome in one decision. `candidate_id` is set when a rollout's candidate gave it."""

    rule_id: int
    revision: int
    outcome: str
    candidate_id: int | None = None


class SkippedRule(NamedTuple):
    """A rule that failed in one decision, which the other rules then made."""

    id: int
    name: str
    error: str


class Decision(TenantModel):
    """One version of a transaction, and what was decided. Only supersession ever updates it.

    Rules that did not match leave no trace here: which ones ran follows from the policy version.
    """

    org = bulk_org_key()
    transaction_id = models.CharField("transaction", max_length=MAX_TRANSACTION_ID_LENGTH)
    event_version = models.PositiveIntegerField("version")
    effective_at = models.DateTimeField("took effect")
    observed_at = models.DateTimeField("observed")
    is_terminal = models.BooleanField("final")
    # JSON with the sender's order of keys, which a rule can see; the digest is of the canonical form.
    payload = models.TextField()
    digest = models.CharField(max_length=32)
    policy_version = models.PositiveBigIntegerField()
    results = JsonText()  # of Match
    stats = JsonText(null=True)  # the feature values that were used, by stat
    rule_errors = JsonText(null=True)  # of SkippedRule
    resolved_outcome = models.CharField("outcome", max_length=255, null=True)
    is_current = models.BooleanField("current")
    superseded_by = models.ForeignKey(
        "self", models.DO_NOTHING, null=True, related_name="+", db_index=False, db_constraint=False
    )
    is_imported = models.BooleanField("imported")
    decided_at = models.DateTimeField("decided")

    class Meta:
        ordering = ["-decided_at", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["org", "transaction_id", "event_version"], name="version_is_stored_once")
        ]
        indexes = [
            models.Index(fields=["org", "decided_at", "id"], name="decisions_by_time"),
            models.Index(
                fields=["org", "resolved_outcome", "decided_at"],
                condition=models.Q(resolved_outcome__isnull=False),
                name="decisions_by_outcome",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.transaction_id}, version {self.event_version}"

    @cached_property
    def event_data(self) -> dict[str, Any]:
        return dict(json.loads(self.payload))

    @property
    def matches(self) -> list[Match]:
        return [Match(*result) for result in self.results]

    @property
    def skipped_rules(self) -> list[SkippedRule]:
        return [SkippedRule(*each) for each in self.rule_errors or ()]

    @property
    def outcome_counts(self) -> dict[str, int]:
        return dict(Counter(match.outcome for match in self.matches))

    @staticmethod
    def in_batches(
        decisions: models.QuerySet["Decision"], columns: Sequence[str], size: int
    ) -> Iterator[list[tuple[Any, ...]]]:
        """Rows of `decided_at`, `id` and the columns, oldest first. No cursor stays open between batches."""
        rows = remaining = decisions.order_by("decided_at", "id").values_list("decided_at", "id", *columns)
        while batch := list(remaining[:size]):
            yield batch
            decided_at, pk = batch[-1][:2]
            remaining = rows.filter(decided_at__gte=decided_at).exclude(decided_at=decided_at, id__lte=pk)


def decision_key(related_name: str, *, db_index: bool = False) -> "models.ForeignKey[Decision, Decision]":
    """A reference to a decision that costs its insert no constraint check."""
    return models.ForeignKey(
        Decision, models.DO_NOTHING, related_name=related_name, db_index=db_index, db_constraint=False
    )


class Hit(TenantModel):
    """A match again, in a form that can be counted by rule, outcome and time."""

    org = bulk_org_key()
    decision = decision_key("hits")
    rule_id = models.BigIntegerField()
    outcome = models.CharField(max_length=255)
    decided_at = models.DateTimeField()

    class Meta:
        indexes = [
            models.Index(fields=["org", "rule_id", "decided_at", "decision", "outcome"], name="hits_by_rule"),
            models.Index(fields=["org", "decided_at", "outcome", "rule_id"], name="hits_by_time"),
        ]

    def __str__(self) -> str:
        return f"{self.outcome} from rule {self.rule_id}"
