from typing import Any, ClassVar

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText
from core.db.scoping import TenantManager
from rules.models.field_type import MAX_PATH_LENGTH

MAX_FILTERS = 5
SHORTEST_WINDOW, LONGEST_WINDOW = 60, 400 * 86_400  # in seconds, under the inclusion policy `received`
WINDOW_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
GRAPH_DEFAULTS = {"max_depth": 4, "max_expanded_nodes": 10_000}

identifier_validator = RegexValidator(
    r"\A[A-Za-z_][A-Za-z0-9_]*\Z", "Use only letters, digits and underscores, and do not start with a digit."
)
path_validator = RegexValidator(r"\A[^.]+(\.[^.]+)*\Z", "Expected a field's name, with dots for nested fields.")


class Feature(TenantModel):
    """A number worked out from an entity's earlier events, which rules read as `stat[entity.feature_name]`."""

    class Kind(models.TextChoices):
        AGGREGATE = "aggregate"
        GRAPH = "graph"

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
        GRAPH_DISTINCT_COUNT = "graph_distinct_count", "Count of linked entities"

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

    WITHOUT_SOURCE = (Aggregation.COUNT, Aggregation.DAYS_SINCE_FIRST_SEEN, Aggregation.GRAPH_DISTINCT_COUNT)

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
    graph_config = JsonText(null=True, blank=True)  # as `graph_config_checked` returns it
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

    @property
    def is_graph(self) -> bool:
        return self.aggregation_type == self.Aggregation.GRAPH_DISTINCT_COUNT

    @property
    def kind(self) -> str:
        return (self.Kind.GRAPH if self.is_graph else self.Kind.AGGREGATE).value

    @property
    def graph_fields(self) -> list[tuple[int, str, str]] | None:
        """The graph fields whose links a graph feature follows."""
        if not self.graph_config:
            return None
        return EntityKey.served_graph_fields(self.org_id, entity_type__in=self.graph_config["allowed_entity_types"])


def tidied_types(names: list[str]) -> list[str]:
    """Trim a graph feature's entity types, and drop the blank and the repeated."""
    return list(dict.fromkeys(filter(None, map(str.strip, names))))


def window_label(seconds: int) -> str:
    """Write a window in the largest unit that divides it, such as `90s`, `5m`, `24h` or `7d`."""
    largest = next(name for name, size in WINDOW_UNITS.items() if seconds % size == 0)
    unit = "h" if seconds == WINDOW_UNITS["d"] else largest
    return f"{seconds // WINDOW_UNITS[unit]}{unit}"


class _AggregateKeys(TenantManager["EntityKey"]):
    def for_org(self, org_id: int) -> "models.QuerySet[EntityKey]":
        return super().for_org(org_id).filter(entity_type__isnull=True)


class _GraphFields(TenantManager["EntityKey"]):
    def for_org(self, org_id: int) -> "models.QuerySet[EntityKey]":
        return super().for_org(org_id).filter(entity_type__isnull=False)


class EntityKey(TenantModel):
    """A field by whose value the ledger indexes decisions, so that an entity's history can be found.

    It is either the key of aggregate features (`objects`) or a graph field (`graph_fields`). One path can be both, as
    two rows, since the two do not agree on which values are equal.
    """

    path = models.CharField(max_length=MAX_PATH_LENGTH)
    entity_type = models.CharField(
        max_length=64, null=True, validators=[identifier_validator], help_text="Only a graph field has one"
    )
    indexed_from = models.PositiveBigIntegerField(help_text="Decisions index themselves from this policy version on")
    is_complete = models.BooleanField(default=False, help_text="Earlier decisions have been indexed too")
    # These two tell a process that keeps an entity's history in memory that part of it may have been deleted.
    purge_count = models.PositiveBigIntegerField(default=0, db_default=0)
    purged_through = models.DateTimeField(null=True, help_text="The latest effective time of any deleted decision")

    unscoped: ClassVar[models.Manager["EntityKey"]] = models.Manager()  # again, so that it stays the default
    objects: ClassVar[_AggregateKeys] = _AggregateKeys()
    graph_fields: ClassVar[_GraphFields] = _GraphFields()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["org", "path"], condition=models.Q(entity_type__isnull=True), name="one_index_per_aggregate_key"
            ),
            models.UniqueConstraint(
                fields=["org", "path"], condition=models.Q(entity_type__isnull=False), name="one_graph_field_per_path"
            ),
        ]

    def __str__(self) -> str:
        return self.path

    @classmethod
    def served_graph_fields(cls, org_id: int, **lookup: Any) -> list[tuple[int, str, str]]:
        """Return the id, path and type of each graph field, as a policy version holds them."""
        found = cls.graph_fields.for_org(org_id).filter(**lookup).order_by("id")
        return [(field.pk, field.path, str(field.entity_type)) for field in found]
