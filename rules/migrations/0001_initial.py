import django.core.validators
import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import accounts.models.fields
import accounts.models.organisation


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="HistoricalIdentityRule",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "public_id",
                    models.CharField(
                        default=accounts.models.organisation.object_id,
                        editable=False,
                        max_length=24,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9a-f]{24}\\Z", "Expected 24 lower-case hexadecimal digits."
                            )
                        ],
                        verbose_name="identifier",
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                (
                    "category",
                    models.CharField(help_text="A caller runs all the rules of one category.", max_length=255),
                ),
                ("description", models.TextField(blank=True)),
                ("tags", accounts.models.fields.JsonText(blank=True, default=list)),
                ("enabled", models.BooleanField(default=False)),
                ("criteria", models.CharField(choices=[("all", "All"), ("any", "Any")], max_length=3)),
                ("conditions", accounts.models.fields.JsonText(blank=True, default=list)),
                ("on_match", accounts.models.fields.JsonText()),
                ("on_no_match", accounts.models.fields.JsonText()),
                ("default_decision", accounts.models.fields.JsonText()),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                ("created_by", models.CharField(help_text="In the creator's own words", max_length=255)),
                ("created_at", models.DateTimeField(editable=False, verbose_name="created")),
                ("revised_at", models.DateTimeField(editable=False, verbose_name="version created")),
                ("updated_at", models.DateTimeField(editable=False, verbose_name="last changed")),
                ("updated_by", models.CharField(editable=False, max_length=255, verbose_name="changed by")),
                ("history_user_id", models.BigIntegerField(null=True)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "org",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical identity rule",
                "verbose_name_plural": "historical identity rules",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalRule",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "name",
                    models.CharField(
                        help_text="A short label, such as HIGH_AMOUNT. It cannot be changed.", max_length=255
                    ),
                ),
                ("description", models.TextField(blank=True)),
                ("logic", models.TextField()),
                (
                    "lane",
                    models.CharField(
                        choices=[("main", "Main"), ("allowlist", "Allowlist")], default="main", max_length=9
                    ),
                ),
                (
                    "execution_order",
                    models.PositiveIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(2147483647),
                        ],
                        verbose_name="order",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("active", "Active"),
                            ("paused", "Paused"),
                            ("archived", "Archived"),
                        ],
                        default="draft",
                        editable=False,
                        max_length=8,
                    ),
                ),
                (
                    "activated_at",
                    models.DateTimeField(blank=True, editable=False, null=True, verbose_name="in service since"),
                ),
                (
                    "audit_logging",
                    models.BooleanField(default=False, editable=False, verbose_name="write to the decision log"),
                ),
                ("revision", models.PositiveIntegerField(default=1, editable=False)),
                ("created_at", models.DateTimeField(editable=False, verbose_name="created")),
                ("revised_at", models.DateTimeField(editable=False, verbose_name="last changed")),
                ("revised_by", models.CharField(editable=False, max_length=255, verbose_name="changed by")),
                ("history_user_id", models.BigIntegerField(null=True)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "activated_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "org",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical rule",
                "verbose_name_plural": "historical rules",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Rule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "name",
                    models.CharField(
                        help_text="A short label, such as HIGH_AMOUNT. It cannot be changed.", max_length=255
                    ),
                ),
                ("description", models.TextField(blank=True)),
                ("logic", models.TextField()),
                (
                    "lane",
                    models.CharField(
                        choices=[("main", "Main"), ("allowlist", "Allowlist")], default="main", max_length=9
                    ),
                ),
                (
                    "execution_order",
                    models.PositiveIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(2147483647),
                        ],
                        verbose_name="order",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("active", "Active"),
                            ("paused", "Paused"),
                            ("archived", "Archived"),
                        ],
                        default="draft",
                        editable=False,
                        max_length=8,
                    ),
                ),
                (
                    "activated_at",
                    models.DateTimeField(blank=True, editable=False, null=True, verbose_name="in service since"),
                ),
                (
                    "audit_logging",
                    models.BooleanField(default=False, editable=False, verbose_name="write to the decision log"),
                ),
                ("revision", models.PositiveIntegerField(default=1, editable=False)),
                ("created_at", models.DateTimeField(editable=False, verbose_name="created")),
                ("revised_at", models.DateTimeField(editable=False, verbose_name="last changed")),
                ("revised_by", models.CharField(editable=False, max_length=255, verbose_name="changed by")),
                (
                    "activated_by",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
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
                "ordering": ["-lane", "execution_order", "id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Example",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("event_data", accounts.models.fields.JsonText(blank=True)),
                ("stats", accounts.models.fields.JsonText(blank=True, default=dict)),
                ("expected", models.CharField(blank=True, help_text="Empty for no match", max_length=255, null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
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
                    "rule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="examples", to="rules.rule"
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
            name="ChangeRequest",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("rule_name", models.CharField(max_length=255, verbose_name="rule")),
                ("base_revision", models.PositiveIntegerField()),
                ("base_logic", models.TextField()),
                ("base_description", models.TextField(blank=True)),
                ("logic", models.TextField()),
                ("description", models.TextField(blank=True)),
                (
                    "traffic_percent",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="To start a rollout; empty to serve everyone",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100),
                        ],
                    ),
                ),
                ("reason", models.TextField()),
                (
                    "status",
                    models.CharField(
                        choices=[("open", "Open"), ("approved", "Approved"), ("rejected", "Rejected")],
                        default="open",
                        editable=False,
                        max_length=8,
                    ),
                ),
                ("impact_id", models.BigIntegerField(blank=True, editable=False, null=True)),
                ("author", models.CharField(editable=False, max_length=255)),
                ("author_user_id", models.BigIntegerField(blank=True, editable=False, null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="opened")),
                ("closed_by", models.CharField(blank=True, editable=False, max_length=255, null=True)),
                ("closed_at", models.DateTimeField(blank=True, editable=False, null=True, verbose_name="closed")),
                ("rejection_reason", models.TextField(blank=True, editable=False, null=True)),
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
                    "rule",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="change_requests",
                        to="rules.rule",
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
            name="UserList",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("entry_count", models.PositiveBigIntegerField(default=0, editable=False, verbose_name="entries")),
                ("changed_in", models.PositiveBigIntegerField(default=0, editable=False)),
                ("removed_in", models.PositiveBigIntegerField(blank=True, editable=False, null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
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
                "verbose_name": "list",
                "ordering": ["id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="ListEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("value", models.CharField(max_length=512)),
                ("added_in", models.PositiveBigIntegerField(editable=False)),
                ("removed_in", models.PositiveBigIntegerField(blank=True, editable=False, null=True)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False, verbose_name="added"),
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
                (
                    "user_list",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="rules.userlist",
                    ),
                ),
            ],
            options={
                "verbose_name": "entry",
                "verbose_name_plural": "entries",
                "ordering": ["added_in", "id"],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="AiSettings",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("enabled", models.BooleanField(default=True)),
                ("chosen_model", models.CharField(blank=True, max_length=255, null=True, verbose_name="model")),
                ("encrypted_key", models.TextField(blank=True, editable=False, null=True)),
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
                "verbose_name": "AI settings",
                "verbose_name_plural": "AI settings",
                "constraints": [models.UniqueConstraint(fields=("org",), name="one_row_of_ai_settings")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="EntityKey",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("path", models.CharField(max_length=255)),
                (
                    "indexed_from",
                    models.PositiveBigIntegerField(help_text="Decisions index themselves from this policy version on"),
                ),
                (
                    "is_complete",
                    models.BooleanField(default=False, help_text="Earlier decisions have been indexed too"),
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
                "constraints": [models.UniqueConstraint(fields=("org", "path"), name="one_index_per_entity_key")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Feature",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("description", models.TextField(blank=True, null=True)),
                (
                    "entity",
                    models.CharField(
                        max_length=64,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z_][A-Za-z0-9_]*\\Z",
                                "Use only letters, digits and underscores, and do not start with a digit.",
                            )
                        ],
                    ),
                ),
                (
                    "feature_name",
                    models.CharField(
                        max_length=128,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z_][A-Za-z0-9_]*\\Z",
                                "Use only letters, digits and underscores, and do not start with a digit.",
                            )
                        ],
                    ),
                ),
                (
                    "entity_key",
                    models.CharField(
                        max_length=255,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[^.]+(\\.[^.]+)*\\Z", "Expected a field's name, with dots for nested fields."
                            )
                        ],
                    ),
                ),
                (
                    "aggregation_type",
                    models.CharField(
                        choices=[
                            ("count", "Count"),
                            ("count_distinct", "Count of distinct values"),
                            ("sum", "Sum"),
                            ("avg", "Average"),
                            ("min", "Minimum"),
                            ("max", "Maximum"),
                            ("stddev", "Standard deviation"),
                            ("days_since_first_seen", "Days since first seen"),
                        ],
                        max_length=21,
                        verbose_name="aggregation",
                    ),
                ),
                (
                    "source_field",
                    models.CharField(
                        blank=True,
                        max_length=255,
                        null=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[^.]+(\\.[^.]+)*\\Z", "Expected a field's name, with dots for nested fields."
                            )
                        ],
                    ),
                ),
                (
                    "window_seconds",
                    models.PositiveIntegerField(
                        choices=[
                            (600, "10m"),
                            (3600, "1h"),
                            (86400, "24h"),
                            (604800, "7d"),
                            (2592000, "30d"),
                            (7776000, "90d"),
                            (15552000, "180d"),
                        ],
                        verbose_name="window",
                    ),
                ),
                ("filters", accounts.models.fields.JsonText(blank=True, default=list)),
                (
                    "null_handling",
                    models.CharField(
                        choices=[("exclude", "Leave out"), ("zero", "Count as zero")],
                        default="exclude",
                        max_length=7,
                        verbose_name="absent values",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[("draft", "Draft"), ("active", "Active"), ("deprecated", "Deprecated")],
                        default="draft",
                        editable=False,
                        max_length=10,
                    ),
                ),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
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
                "ordering": ["-updated_at", "-id"],
                "constraints": [
                    models.UniqueConstraint(fields=("org", "entity", "feature_name"), name="stat_name_is_unique")
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="FieldType",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "path",
                    models.CharField(
                        help_text="With dots for nested fields: card.country", max_length=255, verbose_name="field"
                    ),
                ),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("integer", "Integer"),
                            ("float", "Float"),
                            ("string", "String"),
                            ("boolean", "Boolean"),
                            ("datetime", "Date and time"),
                            ("compare_as_is", "As it is sent"),
                        ],
                        max_length=13,
                    ),
                ),
                (
                    "required",
                    models.BooleanField(default=False, help_text="Refuse events in which it is absent or null"),
                ),
                (
                    "datetime_format",
                    models.CharField(
                        blank=True,
                        help_text="As for strptime, such as %d/%m/%Y. Empty means ISO 8601.",
                        max_length=255,
                        null=True,
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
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
                "constraints": [models.UniqueConstraint(fields=("org", "path"), name="one_type_per_field")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="IdentityRule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "public_id",
                    models.CharField(
                        default=accounts.models.organisation.object_id,
                        editable=False,
                        max_length=24,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9a-f]{24}\\Z", "Expected 24 lower-case hexadecimal digits."
                            )
                        ],
                        verbose_name="identifier",
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                (
                    "category",
                    models.CharField(help_text="A caller runs all the rules of one category.", max_length=255),
                ),
                ("description", models.TextField(blank=True)),
                ("tags", accounts.models.fields.JsonText(blank=True, default=list)),
                ("enabled", models.BooleanField(default=False)),
                ("criteria", models.CharField(choices=[("all", "All"), ("any", "Any")], max_length=3)),
                ("conditions", accounts.models.fields.JsonText(blank=True, default=list)),
                ("on_match", accounts.models.fields.JsonText()),
                ("on_no_match", accounts.models.fields.JsonText()),
                ("default_decision", accounts.models.fields.JsonText()),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                ("created_by", models.CharField(help_text="In the creator's own words", max_length=255)),
                ("created_at", models.DateTimeField(editable=False, verbose_name="created")),
                ("revised_at", models.DateTimeField(editable=False, verbose_name="version created")),
                ("updated_at", models.DateTimeField(editable=False, verbose_name="last changed")),
                ("updated_by", models.CharField(editable=False, max_length=255, verbose_name="changed by")),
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
                "constraints": [models.UniqueConstraint(fields=("org", "public_id"), name="one_identity_rule_per_id")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Observation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("path", models.CharField(max_length=255, verbose_name="field")),
                ("json_type", models.CharField(max_length=8, verbose_name="seen as")),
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
                "verbose_name": "observed field",
                "constraints": [models.UniqueConstraint(fields=("org", "path", "json_type"), name="observed_once")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Outcome",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "name",
                    models.CharField(
                        max_length=255,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Z_][A-Z0-9_]*\\Z",
                                "An outcome's name has only letters, digits and underscores, and starts with no digit.",
                            )
                        ],
                    ),
                ),
                ("rank", models.PositiveIntegerField(editable=False, verbose_name="severity rank")),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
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
                "ordering": ["rank"],
                "constraints": [models.UniqueConstraint(fields=("org", "name"), name="outcome_name_is_unique")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="PolicyVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveBigIntegerField()),
                ("document", accounts.models.fields.JsonText()),
                ("published_at", models.DateTimeField(auto_now_add=True)),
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
                "constraints": [models.UniqueConstraint(fields=("org", "number"), name="policy_versions_do_not_fork")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Candidate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("base_revision", models.PositiveIntegerField()),
                ("kind", models.CharField(choices=[("shadow", "Shadow"), ("rollout", "Rollout")], max_length=7)),
                ("logic", models.TextField()),
                ("description", models.TextField(blank=True)),
                (
                    "traffic_percent",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100),
                        ],
                    ),
                ),
                ("deployed_at", models.DateTimeField(auto_now_add=True, verbose_name="deployed")),
                ("ended_at", models.DateTimeField(blank=True, null=True)),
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
                    "rule",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="candidates",
                        to="rules.rule",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("ended_at", None)), fields=("rule",), name="one_live_candidate"
                    )
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="RuleSet",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "label",
                    models.CharField(
                        choices=[
                            ("production", "Production"),
                            ("allowlist", "Allowlist"),
                            ("shadow", "Shadow"),
                            ("rollout", "Rollout"),
                        ],
                        max_length=10,
                    ),
                ),
                ("version", models.PositiveBigIntegerField(default=0)),
                (
                    "policy_version",
                    models.PositiveBigIntegerField(default=0, help_text="The one that last published this set"),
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
                "constraints": [models.UniqueConstraint(fields=("org", "label"), name="one_rule_set_per_label")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="RuntimeSettings",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "auto_promote",
                    models.BooleanField(default=False, verbose_name="edits of active rules serve at once"),
                ),
                (
                    "mode",
                    models.CharField(
                        choices=[("all_matches", "Run every rule"), ("first_match", "Stop at the first match")],
                        default="all_matches",
                        max_length=11,
                        verbose_name="main lane",
                    ),
                ),
                (
                    "quality_lookback_days",
                    models.PositiveSmallIntegerField(
                        default=30,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3650),
                        ],
                        verbose_name="days that rule quality looks back",
                    ),
                ),
                ("neutral_outcome", models.CharField(default="RELEASE", max_length=255)),
                (
                    "approval_required",
                    models.BooleanField(default=False, verbose_name="putting logic into service takes a second person"),
                ),
                (
                    "strict_mode",
                    models.BooleanField(default=False, help_text="Has no effect: evaluation is always strict"),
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
                "verbose_name": "settings",
                "verbose_name_plural": "settings",
                "constraints": [models.UniqueConstraint(fields=("org",), name="one_row_of_settings")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddConstraint(
            model_name="userlist",
            constraint=models.UniqueConstraint(
                condition=models.Q(("removed_in", None)), fields=("org", "name"), name="list_name_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="listentry",
            index=models.Index(fields=["user_list", "added_in", "id"], name="entries_added"),
        ),
        migrations.AddIndex(
            model_name="listentry",
            index=models.Index(
                condition=models.Q(("removed_in__isnull", False)),
                fields=["user_list", "removed_in"],
                name="entries_removed",
            ),
        ),
        migrations.AddConstraint(
            model_name="listentry",
            constraint=models.UniqueConstraint(
                condition=models.Q(("removed_in", None)), fields=("user_list", "value"), name="list_value_is_unique"
            ),
        ),
    ]
