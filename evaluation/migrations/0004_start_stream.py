from typing import Any

from django.db import migrations
from django.db.models import Max


def start_stream(apps: Any, schema_editor: Any) -> None:
    """Note the last decision, so that those made before there was a stream are never published."""
    database = schema_editor.connection.alias
    decisions = apps.get_model("evaluation", "Decision")._default_manager.using(database)
    if last := decisions.aggregate(last=Max("pk"))["last"]:
        starts = apps.get_model("notifications", "SourceStart")._default_manager.using(database)
        starts.get_or_create(source="ledger", defaults={"row_id": last})


class Migration(migrations.Migration):
    dependencies = [("evaluation", "0003_mentions_by_arrival"), ("notifications", "0002_outgoing_events")]

    operations = [migrations.RunPython(start_stream, migrations.RunPython.noop)]
