from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText
from jobs.models import Job


class Upload(TenantModel):
    """A file sent to the console and, once that is imported and removed, what became of it."""

    class Kind(models.TextChoices):
        EVENTS = "events"
        LABELS = "labels"
        LIST = "list", "List entries"

    kind = models.CharField(max_length=6, choices=Kind)
    name = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField()
    sent_by = models.CharField(max_length=255)
    choices = JsonText(default=dict, help_text="The columns and options, by the names of the command's")
    preview = JsonText(null=True, help_text="What reading the file with those choices found")
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+", help_text="Its preview, then its import")
    is_started = models.BooleanField(default=False)
    failed_rows = models.PositiveBigIntegerField(default=0)
    created_at = models.DateTimeField("uploaded", auto_now_add=True)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name


class UploadPiece(TenantModel):
    """Bytes of an upload's file, or of its list of failed rows. In the database, any machine's worker can read them."""

    class Of(models.TextChoices):
        FILE = "file"
        FAILURES = "failures"

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="pieces")
    of = models.CharField(max_length=8, choices=Of)
    data = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Piece of upload {self.upload_id}"
