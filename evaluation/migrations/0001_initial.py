import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models

import accounts.models.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("jobs", "0001_initial"),
        ("rules", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("transaction_id", models.CharField(max_length=512, verbose_name="transaction")),
                ("event_version", models.PositiveIntegerField(verbose_name="version")),
                ("effective_at", models.DateTimeField(verbose_name="took effect")),
                ("observed_at", models.DateTimeField(verbose_name="observed")),
                ("is_terminal", models.BooleanField(verbose_name="final")),
                ("payload", models.TextField()),
                ("digest", models.CharField(max_length=32)),
                ("policy_version", models.PositiveBigIntegerField()),
                ("results", accounts.models.fields.JsonText()),
                ("stats", accounts.models.fields.JsonText(null=True)),
                ("resolved_outcome", models.CharField(max_length=255, null=True, verbose_name="outcome")),
                ("is_current", models.BooleanField(verbose_name="current")),
                ("is_imported", models.BooleanField(verbose_name="imported")),
                ("decided_at", models.DateTimeField(verbose_name="decided")),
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
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="evaluation.decision",
                    ),
                ),
            ],
            options={
                "ordering": ["-decided_at", "-id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Hit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("rule_id", models.BigIntegerField()),
                ("outcome", models.CharField(max_length=255)),
                ("decided_at", models.DateTimeField()),
                (
                    "decision",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="hits",
                        to="evaluation.decision",
                    ),
                ),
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
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Label",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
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
                "ordering": ["id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Marking",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("decided_at", models.DateTimeField(help_text="The decision's, so that charts need no join")),
                ("marked_at", models.DateTimeField()),
                ("replaced_at", models.DateTimeField(null=True)),
                (
                    "decision",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="markings",
                        to="evaluation.decision",
                    ),
                ),
                (
                    "label",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="markings", to="evaluation.label"
                    ),
                ),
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
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "entity_key_id",
                        "value_hash",
                        "effective_at",
                        "decision_id",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("value_hash", models.BigIntegerField()),
                ("effective_at", models.DateTimeField()),
                (
                    "decision",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="evaluation.decision",
                    ),
                ),
                (
                    "entity_key",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="rules.entitykey",
                    ),
                ),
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
                "abstract": False,
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Trial",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("control_result", models.CharField(max_length=255, null=True)),
                ("candidate_result", models.CharField(max_length=255, null=True)),
                ("returned_result", models.CharField(max_length=255, null=True)),
                (
                    "bucket",
                    models.PositiveSmallIntegerField(help_text="From 0 to 99 in a rollout; none in shadow", null=True),
                ),
                (
                    "candidate",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="trials",
                        to="rules.candidate",
                    ),
                ),
                (
                    "decision",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="trials",
                        to="evaluation.decision",
                    ),
                ),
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
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[("events", "Events"), ("labels", "Labels"), ("list", "List entries")], max_length=6
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                ("size", models.PositiveBigIntegerField()),
                ("sent_by", models.CharField(max_length=255)),
                (
                    "choices",
                    accounts.models.fields.JsonText(
                        default=dict, help_text="The columns and options, by the names of the command's"
                    ),
                ),
                (
                    "preview",
                    accounts.models.fields.JsonText(
                        help_text="What reading the file with those choices found", null=True
                    ),
                ),
                ("is_started", models.BooleanField(default=False)),
                ("failed_rows", models.PositiveBigIntegerField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="uploaded")),
                ("updated_at", models.DateTimeField(auto_now=True)),
                (
                    "job",
                    models.ForeignKey(
                        help_text="Its preview, then its import",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="jobs.job",
                    ),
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
                "ordering": ["-id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="UploadPiece",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("of", models.CharField(choices=[("file", "File"), ("failures", "Failures")], max_length=8)),
                ("data", models.BinaryField()),
                (
                    "org",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="pieces", to="evaluation.upload"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddIndex(
            model_name="decision",
            index=models.Index(fields=["org", "decided_at", "id"], name="decisions_by_time"),
        ),
        migrations.AddIndex(
            model_name="decision",
            index=models.Index(
                condition=models.Q(("resolved_outcome__isnull", False)),
                fields=["org", "resolved_outcome", "decided_at"],
                name="decisions_by_outcome",
            ),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(
                fields=("org", "transaction_id", "event_version"), name="version_is_stored_once"
            ),
        ),
        migrations.AddIndex(
            model_name="hit",
            index=models.Index(fields=["org", "rule_id", "decided_at", "decision", "outcome"], name="hits_by_rule"),
        ),
        migrations.AddIndex(
            model_name="hit",
            index=models.Index(fields=["org", "decided_at", "outcome", "rule_id"], name="hits_by_time"),
        ),
        migrations.AddConstraint(
            model_name="label",
            constraint=models.UniqueConstraint(fields=("org", "name"), name="label_name_is_unique"),
        ),
        migrations.AddIndex(
            model_name="marking",
            index=models.Index(
                condition=models.Q(("replaced_at", None)),
                fields=["org", "decided_at", "label"],
                name="markings_by_time",
            ),
        ),
        migrations.AddConstraint(
            model_name="marking",
            constraint=models.UniqueConstraint(
                condition=models.Q(("replaced_at", None)), fields=("decision",), name="one_label_per_decision"
            ),
        ),
        migrations.AddIndex(
            model_name="trial",
            index=models.Index(fields=["candidate", "id"], name="trials_by_candidate"),
        ),
    ]
