from django.db import migrations, models

from core.db.operations import AddFieldBesideTraffic


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("accounts", "0002_key_rate_limit")]

    operations = [
        AddFieldBesideTraffic(
            model_name="key",
            name="last_used_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="last used"),
        )
    ]
