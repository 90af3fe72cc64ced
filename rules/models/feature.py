from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText
from rules.models.field_type import MAX_PATH_LENGTH

MAX_FILTERS = 5
SHORTEST_WINDOW, LONGEST_WINDOW = 60, 400 * 86_400  # in seconds, under the inclusion policy `received`
WINDOW_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}

identifier_validator = RegexValidator(
    r"\A[A-Za-z_][A-Za-z0-9_]*\Z", "Use only letters, digits and underscores, and do not start with a digit."
)
path_validator = RegexValidator(r"\A[^.]+(\.[^.]+)*\Z", "Expected a field's name, with dots for nested fields.")


class Feature(TenantModel):
    """An aggregate over an entity's earlier events, which rules read as `stat[entity.feature_name]`."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        ACTIVE = "active"
        DEPRECATED = "deprecated"

    class Aggregation(models.TextChoices):
        COUNT = "count"
        COUNT_DISTINCT = "count_distinct", "Count of distinct values"
        SUM = "sum"
        AVG = "avg", "Average"
        MIN = "min", "Minimum"
        MAX = "max", "Maximum"
        STDDEV = "stddev", "Standard deviation"
        DAYS_SINCE_FIRST_SEEN = "days_since_first_seen", "Days since first seen"

    class Inclusion(models.TextChoices):
        PREVIOUS_EVENTS = "previous_events", "Events dated and observed before this one"
        RECEIVED = "received", "Every event received before this one"

    class Window(models.IntegerChoices):
        """The only windows that `previous_events` allows."""

        TEN_MINUTES = 600, "10m"
        HOUR = 3600, "1h"
        DAY = 86_400, "24h"
        WEEK = 604_800, "7d"
        MONTH = 2_592_000, "30d"
        QUARTER = 7_776_000, "90d"
        HALF_YEAR = 15_552_000, "180d"

    class Nulls(models.TextChoices):
        EXCLUDE = "exclude", "Leave out"
        ZERO = "zero", "Count as zero"

    WITHOUT_SOURCE = (Aggregation.COUNT, Aggregation.DAYS_SINCE_FIRST_SEEN)

    name = models.CharField(max_length=255)
    description = models.TextField(null=True, blank=True)
    entity = models.CharField(max_length=64, validators=[identifier_validator])
    feature_name = models.CharField(max_length=128, validators=[identifier_validator])
    entity_key = models.CharField(max_length=MAX_PATH_LENGTH, validators=[path_validator])
    aggregation_type = models.CharField("aggregation", max_length=21, choices=Aggregation)
    source_field = models.CharField(max_length=MAX_PATH_LENGTH, null=True, blank=True, validators=[path_validator])
    window_seconds = models.PositiveIntegerField(
        "window", validators=[MinValueValidator(SHORTEST_WINDOW), MaxValueValidator(LONGEST_WINDOW)]
    )
    inclusion_policy = models.CharField(
        "which events count",
        max_length=15,
        choices=Inclusion,
        default=Inclusion.PREVIOUS_EVENTS,
        db_default=Inclusion.PREVIOUS_EVENTS,
    )
    empty_value = JsonText(null=True, blank=True, help_text="A number that stands in for a null value")
    filters = JsonText(default=list, blank=True)  # of {field, operator, value}
    null_handling = models.CharField("absent values", max_length=7, choices=Nulls, default=Nulls.EXCLUDE)
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT, editable=False)
    version = models.PositiveIntegerField(default=1, editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)
    updated_at = models.DateTimeField("last changed", auto_now=True)

    class Meta:
        ordering = ["-updated_at", "-id"]
        constraints = [models.UniqueConstraint(fields=["org", "entity", "feature_name"], name="stat_name_is_unique")]

    def __str__(self) -> str:
        return self.name

    @property
    def stat(self) -> str:
        return f"{self.entity}.{self.feature_name}"

    @property
    def reference(self) -> str:
        return f"stat[{self.stat}]"

    @property
    def window_label(self) -> str:
        return window_label(self.window_seconds)

    @property
    def is_active(self) -> bool:
        return self.status == self.Status.ACTIVE

    @property
    def is_received(self) -> bool:
        return self.inclusion_policy == self.Inclusion.RECEIVED

    @property
    def missing_safe_options(self) -> dict[str, Any]:
        """The options that would let it see a burst, and give a sum of no events a value, unless it has them."""
        missing: dict[str, Any] = {} if self.is_received else {"inclusion_policy": self.Inclusion.RECEIVED.value}
        if self.aggregation_type == self.Aggregation.SUM and self.empty_value is None:
            missing["empty_value"] = 0
        return missing


def window_label(seconds: int) -> str:
    """Write a window in the largest unit that divides it, such as `90s`, `5m`, `24h` or `7d`."""
    largest = next(name for name, size in WINDOW_UNITS.items() if seconds % size == 0)
    unit = "h" if seconds == WINDOW_UNITS["d"] else largest
    return f"{seconds // WINDOW_UNITS[unit]}{unit}"


class EntityKey(TenantModel):
    """A field by whose value the ledger indexes decisions, so that features can find an entity's history."""

    path = models.CharField(max_length=MAX_PATH_LENGTH)
    indexed_from = models.PositiveBigIntegerField(help_text="Decisions index themselves from this policy version on")
    is_complete = models.BooleanField(default=False, help_text="Earlier decisions have been indexed too")
    # These two tell a process that keeps an entity's history in memory that part of it may have been deleted.
    purge_count = models.PositiveBigIntegerField(default=0, db_default=0)
    purged_through = models.DateTimeField(null=True, help_text="The latest effective time of any deleted decision")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "path"], name="one_index_per_entity_key")]

    def __str__(self) -> str:
        return self.path
