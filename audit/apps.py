import sqlite3
from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created

from accounts.signals import account_changed
from core.actor import Actor


class AuditConfig(AppConfig):
    name = "audit"

    def ready(self) -> None:
        account_changed.connect(_record_account_change)
        connection_created.connect(_use_real_parameter_limit)


def _use_real_parameter_limit(*, connection: Any, **_: Any) -> None:
    """Tell Django how many parameters this SQLite really allows in one statement.

    Django 5.2 assumes 999, and would split a request's log records at every 40.
    """
    if connection.vendor == "sqlite":
        connection.features.max_query_params = connection.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)


def _record_account_change(*, actor: Actor, subject: str, key: object, action: str, data: Any, **_: Any) -> None:
    from audit.models import Subject
    from audit.services.trail import record

    record(actor, Subject(subject), key, action, **data)
