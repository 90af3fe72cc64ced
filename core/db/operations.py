"""Migration operations for tables that decisions are written to."""

import time
from typing import Any

from django.db import OperationalError, migrations, transaction

LOCK_NOT_AVAILABLE = "55P03"


class AddFieldBesideTraffic(migrations.AddField):
    """Adds a nullable column without keeping writers waiting. Its migration must set `atomic = False`.

    PostgreSQL needs the table to itself for an instant. While it waited for a long reader, such as a backup, every
    decision would queue behind it, so it waits only briefly and then tries again.
    """

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        while True:
            try:
                with transaction.atomic(schema_editor.connection.alias):
                    if schema_editor.connection.vendor == "postgresql":
                        schema_editor.execute("SET LOCAL lock_timeout = '100ms'")
                    super().database_forwards(app_label, schema_editor, from_state, to_state)
            except OperationalError as error:
                if getattr(error.__cause__, "sqlstate", None) != LOCK_NOT_AVAILABLE:
                    raise
                time.sleep(1)
            else:
                return


class AddIndexBesideTraffic(migrations.AddIndex):
    """Builds an index without blocking writers on PostgreSQL. Its migration must set `atomic = False`.

    SQLite has no such way, so there decisions wait until the index is built.
    """

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        if schema_editor.connection.vendor != "postgresql":
            super().database_forwards(app_label, schema_editor, from_state, to_state)
            return
        model = to_state.apps.get_model(app_label, self.model_name)
        # A build that was interrupted leaves an invalid index behind.
        schema_editor.remove_index(model, self.index, concurrently=True)
        schema_editor.add_index(model, self.index, concurrently=True)
