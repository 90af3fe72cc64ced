import hashlib
import json
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self, TypeVar

from django.db import models

from accounts.models import TenantManager, TenantModel
from core.storable_json import canonical_json

M = TypeVar("M", bound=models.Model)


class Subject(models.TextChoices):
    """The kinds of thing that an audit entry can be about."""

    ORGANISATION = "organisation"
    USER = "user"
    ROLE = "role"
    KEY = "key"
    SETTINGS = "settings"
    STRICT_MODE = "strict_mode", "Strict mode"
    RULE = "rule"
    RULE_SET = "rule_set", "Rule set"
    CANDIDATE = "candidate", "Shadow or rollout"
    EXAMPLE = "example"
    CHANGE_REQUEST = "change_request", "Change request"
    OUTCOME = "outcome"
    LIST = "list"
    FIELD_TYPE = "field_type", "Field type"
    FEATURE = "feature"
    AI_DRAFT = "ai_draft", "AI draft"
    IMPORT = "import"
    LEDGER = "ledger"
    LABEL = "label"
    QUALITY_PAIR = "quality_pair", "Quality pair"
    ALERT = "alert"
    IDENTITY_RULE = "identity_rule", "Identity rule"
    DECISION_LOG = "decision_log", "Decision log"
    SUBSCRIPTION = "subscription"


class AppendOnly(RuntimeError):
    """A programming error: something tried to change or delete an audit entry."""


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise AppendOnly("Audit entries are never changed or removed.")


class AppendOnlyQuerySet(models.QuerySet[M]):
    update = delete = _refuse


class AppendOnlyManager(TenantManager[M]):
    _queryset_class = AppendOnlyQuerySet


class AuditEntry(TenantModel):
    """One action. It holds copies of names rather than foreign keys, so it outlives its subject and its actor."""

    position = models.PositiveBigIntegerField(help_text="From 1 within the organisation, with no gaps")
    changed = models.DateTimeField("time")
    actor = models.CharField(max_length=255)
    subject = models.CharField(max_length=20, choices=Subject)
    key = models.CharField(max_length=255, help_text="Which one of its kind")
    action = models.CharField(max_length=40)
    # Plain text, so that the bytes which were hashed are the bytes which are stored.
    document = models.TextField()
    hash = models.CharField(max_length=64)

    objects: ClassVar[AppendOnlyManager[Self]] = AppendOnlyManager()

    class Meta:
        verbose_name_plural = "audit entries"
        default_manager_name = "unscoped"
        ordering = ["-position"]
        constraints = [models.UniqueConstraint(fields=["org", "position"], name="audit_chain_does_not_fork")]
        indexes = [
            models.Index(fields=["org", "subject", "position"], name="audit_by_subject"),
            models.Index(fields=["org", "subject", "key"], name="audit_by_key"),
        ]

    def __str__(self) -> str:
        return f"{self.get_subject_display()} {self.action.replace('_', ' ')}"

    save = delete = _refuse

    @cached_property
    def data(self) -> dict[str, Any]:
        """Return what was recorded. `name` is the subject's name at the time, and `details` is free text."""
        return dict(json.loads(self.document))

    def hash_after(self, previous: str) -> str:
        content = [self.org_id, self.position, self.changed, self.actor, self.subject, self.key, self.action]
        return hashlib.sha256(canonical_json([previous, *map(str, content), str(self.document)]).encode()).hexdigest()


class AuditHead(TenantModel):
    """Where an organisation's chain ends. Without it, the last entries could be removed unnoticed."""

    position = models.PositiveBigIntegerField(default=0)
    hash = models.CharField(max_length=64, default="")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org"], name="one_audit_head")]

    def __str__(self) -> str:
        return self.hash
