from django.db import migrations

from core.db.fields import JsonText
from core.db.operations import AddFieldBesideTraffic


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("evaluation", "0001_initial")]

    operations = [AddFieldBesideTraffic(model_name="decision", name="rule_errors", field=JsonText(null=True))]
