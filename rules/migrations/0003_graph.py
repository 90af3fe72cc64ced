import django.core.validators
from django.db import migrations, models

import core.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
        ("rules", "0002_live_safety"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="entitykey",
            name="one_index_per_entity_key",
        ),
        migrations.AddField(
            model_name="entitykey",
            name="entity_type",
            field=models.CharField(
                help_text="Only a graph field has one",
                max_length=64,
                null=True,
                validators=[
                    django.core.validators.RegexValidator(
                        "\\A[A-Za-z_][A-Za-z0-9_]*\\Z",
                        "Use only letters, digits and underscores, and do not start with a digit.",
                    )
                ],
            ),
        ),
        migrations.AddField(
            model_name="feature",
            name="graph_config",
            field=core.db.fields.JsonText(blank=True, null=True),
        ),
        migrations.AlterField(
            model_name="feature",
            name="aggregation_type",
            field=models.CharField(
                choices=[
                    ("count", "Count"),
                    ("count_distinct", "Count of distinct values"),
                    ("sum", "Sum"),
                    ("avg", "Average"),
                    ("min", "Minimum"),
                    ("max", "Maximum"),
                    ("stddev", "Standard deviation"),
                    ("days_since_first_seen", "Days since first seen"),
                    ("graph_distinct_count", "Count of linked entities"),
                ],
                max_length=21,
                verbose_name="aggregation",
            ),
        ),
        migrations.AddConstraint(
            model_name="entitykey",
            constraint=models.UniqueConstraint(
                condition=models.Q(("entity_type__isnull", True)),
                fields=("org", "path"),
                name="one_index_per_aggregate_key",
            ),
        ),
        migrations.AddConstraint(
            model_name="entitykey",
            constraint=models.UniqueConstraint(
                condition=models.Q(("entity_type__isnull", False)),
                fields=("org", "path"),
                name="one_graph_field_per_path",
            ),
        ),
    ]
