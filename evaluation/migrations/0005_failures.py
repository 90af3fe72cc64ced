import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models

import core.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
        ("evaluation", "0004_start_stream"),
    ]

    operations = [
        migrations.CreateModel(
            name="FailureCount",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("period", models.DateTimeField(help_text="When those minutes start")),
                ("rule_id", models.BigIntegerField()),
                ("candidate_id", models.BigIntegerField()),
                (
                    "slot",
                    models.PositiveSmallIntegerField(
                        help_text="Spreads workers over several rows, so that they seldom queue"
                    ),
                ),
                ("variant", models.CharField(max_length=7)),
                ("failures", models.PositiveBigIntegerField()),
                (
                    "refusals",
                    models.PositiveBigIntegerField(help_text="The failures for which a live event was refused"),
                ),
                ("error", models.TextField()),
                ("first_at", models.DateTimeField()),
                ("last_at", models.DateTimeField()),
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
                "constraints": [
                    models.UniqueConstraint(
                        fields=("org", "period", "rule_id", "candidate_id", "slot"), name="one_failure_count"
                    )
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="FailureNotice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("rule_id", models.BigIntegerField()),
                ("notified_at", models.DateTimeField()),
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
                "constraints": [models.UniqueConstraint(fields=("org", "rule_id"), name="one_failure_notice")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="RefusedEvent",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("transaction_id", models.CharField(max_length=512, verbose_name="transaction")),
                ("event_data", core.db.fields.JsonText()),
                ("effective_at", models.DateTimeField(verbose_name="took effect")),
                ("observed_at", models.DateTimeField(null=True, verbose_name="observed")),
                ("is_terminal", models.BooleanField(verbose_name="final")),
                ("error", models.TextField()),
                ("refused_at", models.DateTimeField(verbose_name="refused")),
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
                "ordering": ["-id"],
                "indexes": [
                    models.Index(fields=["org", "id"], name="refused_in_order"),
                    models.Index(fields=["refused_at"], name="refused_by_time"),
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
