from django.db import migrations, models

from core.db.operations import AddIndexBesideTraffic


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("evaluation", "0002_rule_errors")]

    operations = [
        AddIndexBesideTraffic(
            model_name="mention",
            index=models.Index(fields=["entity_key", "value_hash", "decision"], name="mentions_by_arrival"),
        ),
    ]
