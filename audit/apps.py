from typing import Any

from django.apps import AppConfig

from accounts.actor import Actor
from accounts.signals import account_changed


class AuditConfig(AppConfig):
    name = "audit"

    def ready(self) -> None:
        account_changed.connect(_record_account_change)


def _record_account_change(*, actor: Actor, subject: str, key: object, action: str, data: Any, **_: Any) -> None:
    from audit.models import Subject
    from audit.services.trail import record

    record(actor, Subject(subject), key, action, **data)
