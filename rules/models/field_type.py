from django.db import models

from accounts.models import TenantModel

MAX_PATH_LENGTH = 255


class FieldType(TenantModel):
    """How one field of an event is cast, and whether it must be there."""

    class Type(models.TextChoices):
        INTEGER = "integer"
        FLOAT = "float"
        STRING = "string"
        BOOLEAN = "boolean"
        DATETIME = "datetime", "Date and time"
        AS_IS = "compare_as_is", "As it is sent"

    path = models.CharField("field", max_length=MAX_PATH_LENGTH, help_text="With dots for nested fields: card.country")
    type = models.CharField(max_length=13, choices=Type)
    required = models.BooleanField(default=False, help_text="Refuse events in which it is absent or null")
    datetime_format = models.CharField(
        max_length=255, null=True, blank=True, help_text="As for strptime, such as %d/%m/%Y. Empty means ISO 8601."
    )
    created_at = models.DateTimeField("created", auto_now_add=True)
    updated_at = models.DateTimeField("last changed", auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["org", "path"], name="one_type_per_field")]

    def __str__(self) -> str:
        return self.path


class Observation(TenantModel):
    """A field has been seen in an event with this JSON type."""

    path = models.CharField("field", max_length=MAX_PATH_LENGTH)
    json_type = models.CharField("seen as", max_length=8)

    class Meta:
        verbose_name = "observed field"
        constraints = [models.UniqueConstraint(fields=["org", "path", "json_type"], name="observed_once")]

    def __str__(self) -> str:
        return f"{self.path} ({self.json_type})"
