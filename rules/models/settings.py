from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from accounts.models import TenantModel


class Mode(models.TextChoices):
    ALL_MATCHES = "all_matches", "Run every rule"
    FIRST_MATCH = "first_match", "Stop at the first match"


class OnRuleError(models.TextChoices):
    REFUSE = "refuse", "Refuse the event"
    SKIP = "skip", "Skip the rule, and let the others decide"


class PreflightMode(models.TextChoices):
    WARN = "warn", "Warn"
    BLOCK = "block", "Block the change unless it is forced"


class RuntimeSettings(TenantModel):
    """An organisation's one row of settings."""

    auto_promote = models.BooleanField("edits of active rules serve at once", default=False)
    mode = models.CharField("main lane", max_length=11, choices=Mode, default=Mode.ALL_MATCHES)
    quality_lookback_days = models.PositiveSmallIntegerField(
        "days that rule quality looks back", default=30, validators=[MinValueValidator(1), MaxValueValidator(3650)]
    )
    neutral_outcome = models.CharField(max_length=255, default="RELEASE")
    approval_required = models.BooleanField("putting logic into service takes a second person", default=False)
    strict_mode = models.BooleanField(default=False, help_text="Has no effect: evaluation is always strict")
    on_rule_error = models.CharField(
        "when a rule fails",
        max_length=6,
        choices=OnRuleError,
        default=OnRuleError.REFUSE,
        db_default=OnRuleError.REFUSE,
    )
    error_outcome = models.CharField("outcome when a rule is skipped", max_length=255, null=True, blank=True)
    preflight = models.CharField(
        "when a change fails on recent decisions",
        max_length=5,
        choices=PreflightMode,
        default=PreflightMode.WARN,
        db_default=PreflightMode.WARN,
    )

    class Meta:
        verbose_name = verbose_name_plural = "settings"
        constraints = [models.UniqueConstraint(fields=["org"], name="one_row_of_settings")]

    def __str__(self) -> str:
        return "Settings"

    @classmethod
    def of(cls, org_id: int) -> "RuntimeSettings":
        return cls.objects.for_org(org_id).get()
