from uuid import uuid4

from django.db import models

from accounts.models import TenantModel
from core.db.fields import JsonText


class Job(TenantModel):
    """Work that is done in the background. Once done, failed or cancelled, it never changes."""

    class Status(models.TextChoices):
        PENDING = "pending"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    UNFINISHED = (Status.PENDING, Status.RUNNING)

    uuid = models.UUIDField(default=uuid4, unique=True, editable=False)
    kind = models.CharField(max_length=64)
    rule_id = models.BigIntegerField(null=True, help_text="The job is deleted with this rule")
    started_by = models.CharField(max_length=255)
    user_id = models.BigIntegerField(null=True)
    params = JsonText()
    status = models.CharField(max_length=9, choices=Status, default=Status.PENDING)
    progress = models.FloatField(default=0, help_text="From 0 to 1")
    note = models.TextField(blank=True, help_text="What the job last said of its progress")
    result = JsonText(null=True)
    error = models.TextField(null=True)
    created_at = models.DateTimeField("created", auto_now_add=True)
    started_at = models.DateTimeField("started", null=True)
    completed_at = models.DateTimeField("completed", null=True)
    updated_at = models.DateTimeField("last changed", auto_now=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["org", "kind", "rule_id"], name="jobs_by_kind")]

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    @property
    def is_finished(self) -> bool:
        return self.status not in self.UNFINISHED


class Part(TenantModel):
    """The piece of a job that one worker takes at a time.

    Parts are deleted when their job ends, which is how a worker learns that it has.
    """

    class Step(models.TextChoices):
        SPLIT = "split"
        RUN = "run"
        MERGE = "merge"

    class State(models.TextChoices):
        WAITING = "waiting"
        TAKEN = "taken"
        DONE = "done"

    job = models.ForeignKey(Job, models.CASCADE, related_name="parts")
    step = models.CharField(max_length=5, choices=Step)
    number = models.PositiveIntegerField(default=0)
    share = JsonText(null=True)
    state = models.CharField(max_length=7, choices=State, default=State.WAITING)
    attempt = models.PositiveSmallIntegerField(default=0, help_text="Only the latest attempt may write")
    heartbeat_at = models.DateTimeField(null=True)
    missed_at = models.DateTimeField(null=True, help_text="When a sweep found the heartbeat overdue")
    progress = models.FloatField(default=0)
    result = JsonText(null=True)

    class Meta:
        # By number first, so that jobs take turns and a small one does not wait for a large one.
        ordering = ["number", "id"]

    def __str__(self) -> str:
        return f"{self.step} {self.number} of job {self.job_id}"
