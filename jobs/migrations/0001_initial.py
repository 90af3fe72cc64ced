import uuid

import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models

import accounts.models.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("uuid", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("kind", models.CharField(max_length=64)),
                ("rule_id", models.BigIntegerField(help_text="The job is deleted with this rule", null=True)),
                ("started_by", models.CharField(max_length=255)),
                ("user_id", models.BigIntegerField(null=True)),
                ("params", accounts.models.fields.JsonText()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="pending",
                        max_length=9,
                    ),
                ),
                ("progress", models.FloatField(default=0, help_text="From 0 to 1")),
                ("note", models.TextField(blank=True, help_text="What the job last said of its progress")),
                ("result", accounts.models.fields.JsonText(null=True)),
                ("error", models.TextField(null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                ("started_at", models.DateTimeField(null=True, verbose_name="started")),
                ("completed_at", models.DateTimeField(null=True, verbose_name="completed")),
                ("updated_at", models.DateTimeField(auto_now=True, verbose_name="last changed")),
                (
                    "org",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "step",
                    models.CharField(choices=[("split", "Split"), ("run", "Run"), ("merge", "Merge")], max_length=5),
                ),
                ("number", models.PositiveIntegerField(default=0)),
                ("share", accounts.models.fields.JsonText(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("taken", "Taken"), ("done", "Done")],
                        default="waiting",
                        max_length=7,
                    ),
                ),
                ("attempt", models.PositiveSmallIntegerField(default=0, help_text="Only the latest attempt may write")),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("missed_at", models.DateTimeField(help_text="When a sweep found the heartbeat overdue", null=True)),
                ("progress", models.FloatField(default=0)),
                ("result", accounts.models.fields.JsonText(null=True)),
                (
                    "job",
                    models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name="parts", to="jobs.job"),
                ),
                (
                    "org",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["number", "id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["org", "kind", "rule_id"], name="jobs_by_kind"),
        ),
    ]
