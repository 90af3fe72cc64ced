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
            name="AuditEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveBigIntegerField(help_text="From 1 within the organisation, with no gaps")),
                ("changed", models.DateTimeField(verbose_name="time")),
                ("actor", models.CharField(max_length=255)),
                (
                    "subject",
                    models.CharField(
                        choices=[
                            ("organisation", "Organisation"),
                            ("user", "User"),
                            ("role", "Role"),
                            ("key", "Key"),
                            ("settings", "Settings"),
                            ("strict_mode", "Strict mode"),
                            ("rule", "Rule"),
                            ("rule_set", "Rule set"),
                            ("candidate", "Shadow or rollout"),
                            ("example", "Example"),
                            ("change_request", "Change request"),
                            ("outcome", "Outcome"),
                            ("list", "List"),
                            ("field_type", "Field type"),
                            ("feature", "Feature"),
                            ("ai_draft", "AI draft"),
                            ("import", "Import"),
                            ("ledger", "Ledger"),
                            ("label", "Label"),
                            ("quality_pair", "Quality pair"),
                            ("alert", "Alert"),
                            ("identity_rule", "Identity rule"),
                            ("decision_log", "Decision log"),
                        ],
                        max_length=20,
                    ),
                ),
                ("key", models.CharField(help_text="Which one of its kind", max_length=255)),
                ("action", models.CharField(max_length=40)),
                ("document", models.TextField()),
                ("hash", models.CharField(max_length=64)),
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
                "verbose_name_plural": "audit entries",
                "ordering": ["-position"],
                "default_manager_name": "unscoped",
                "indexes": [
                    models.Index(fields=["org", "subject", "position"], name="audit_by_subject"),
                    models.Index(fields=["org", "subject", "key"], name="audit_by_key"),
                ],
                "constraints": [models.UniqueConstraint(fields=("org", "position"), name="audit_chain_does_not_fork")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="AuditHead",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveBigIntegerField(default=0)),
                ("hash", models.CharField(default="", max_length=64)),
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
                "constraints": [models.UniqueConstraint(fields=("org",), name="one_audit_head")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="LogHead",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveBigIntegerField(default=0)),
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
                "constraints": [models.UniqueConstraint(fields=("org",), name="one_log_head")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="LogRecord",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "position",
                    models.PositiveBigIntegerField(
                        help_text="Grows within the organisation, in the order of committing"
                    ),
                ),
                (
                    "size",
                    models.PositiveIntegerField(
                        help_text="Bytes of JSON, so that a page can be bounded before it is read"
                    ),
                ),
                ("gid", models.UUIDField(verbose_name="identifier")),
                ("correlation_id", models.CharField(max_length=200)),
                ("key_gid", models.UUIDField(null=True, verbose_name="key")),
                ("user_id", models.BigIntegerField(null=True)),
                ("ran_at", models.DateTimeField(verbose_name="time")),
                ("expires_at", models.DateTimeField(verbose_name="expires")),
                (
                    "rule_kind",
                    models.CharField(
                        choices=[("identity", "Identity rule"), ("logic", "Logic rule")],
                        max_length=8,
                        verbose_name="kind",
                    ),
                ),
                ("rule_id", models.CharField(max_length=24)),
                ("rule_name", models.CharField(max_length=255, verbose_name="rule")),
                ("rule_version", models.PositiveIntegerField(verbose_name="version")),
                ("rule_created_at", models.DateTimeField()),
                ("rule_revised_at", models.DateTimeField()),
                ("rule_was_active", models.BooleanField()),
                ("tags", accounts.models.fields.JsonText()),
                ("reads", accounts.models.fields.JsonText()),
                ("input", models.TextField()),
                ("output", models.TextField()),
                ("trace", models.TextField(null=True)),
                ("trace_gid", models.UUIDField(null=True)),
                ("status_code", models.PositiveSmallIntegerField(verbose_name="status")),
                ("error", models.TextField(null=True)),
                ("milliseconds", models.FloatField()),
                (
                    "org",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "verbose_name": "decision log record",
                "ordering": ["-position"],
                "indexes": [
                    models.Index(fields=["org", "correlation_id", "position"], name="log_by_request"),
                    models.Index(fields=["org", "rule_id", "position"], name="log_by_rule"),
                    models.Index(fields=["org", "ran_at"], name="log_by_time"),
                    models.Index(fields=["expires_at"], name="log_by_expiry"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("org", "position"), name="one_log_record_per_position")
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
