import django.core.validators
from django.db import migrations, models

import core.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("rules", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="entitykey",
            name="purge_count",
            field=models.PositiveBigIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name="entitykey",
            name="purged_through",
            field=models.DateTimeField(help_text="The latest effective time of any deleted decision", null=True),
        ),
        migrations.AddField(
            model_name="feature",
            name="empty_value",
            field=core.db.fields.JsonText(blank=True, help_text="A number that stands in for a null value", null=True),
        ),
        migrations.AddField(
            model_name="feature",
            name="inclusion_policy",
            field=models.CharField(
                choices=[
                    ("previous_events", "Events dated and observed before this one"),
                    ("received", "Every event received before this one"),
                ],
                db_default="previous_events",
                default="previous_events",
                max_length=15,
                verbose_name="which events count",
            ),
        ),
        migrations.AddField(
            model_name="runtimesettings",
            name="error_outcome",
            field=models.CharField(
                blank=True, max_length=255, null=True, verbose_name="outcome when a rule is skipped"
            ),
        ),
        migrations.AddField(
            model_name="runtimesettings",
            name="on_rule_error",
            field=models.CharField(
                choices=[("refuse", "Refuse the event"), ("skip", "Skip the rule, and let the others decide")],
                db_default="refuse",
                default="refuse",
                max_length=6,
                verbose_name="when a rule fails",
            ),
        ),
        migrations.AddField(
            model_name="runtimesettings",
            name="preflight",
            field=models.CharField(
                choices=[("warn", "Warn"), ("block", "Block the change unless it is forced")],
                db_default="warn",
                default="warn",
                max_length=5,
                verbose_name="when a change fails on recent decisions",
            ),
        ),
        migrations.AlterField(
            model_name="feature",
            name="window_seconds",
            field=models.PositiveIntegerField(
                validators=[
                    django.core.validators.MinValueValidator(60),
                    django.core.validators.MaxValueValidator(34560000),
                ],
                verbose_name="window",
            ),
        ),
    ]
