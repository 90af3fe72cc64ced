from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import migrations, models

from core.db.operations import AddFieldBesideTraffic


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("accounts", "0001_initial")]

    operations = [
        AddFieldBesideTraffic(
            model_name="key",
            name="rate_limit",
            field=models.IntegerField(
                blank=True,
                help_text="Events a second. Empty means no limit.",
                null=True,
                validators=[MinValueValidator(1), MaxValueValidator(1_000_000)],
            ),
        )
    ]
