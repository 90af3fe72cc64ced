from typing import Any

from django.apps import AppConfig

from accounts.signals import organisation_created
from core.actor import Actor


class RulesConfig(AppConfig):
    name = "rules"

    def ready(self) -> None:
        organisation_created.connect(_start_policy)


def _start_policy(*, actor: Actor, **_: Any) -> None:
    from rules.services.settings import policy_start

    policy_start(actor)
