from typing import Any

from django.apps import AppConfig

from accounts.actor import Actor
from accounts.signals import organisation_created


class RulesConfig(AppConfig):
    name = "rules"

    def ready(self) -> None:
        organisation_created.connect(_start_policy)


def _start_policy(*, actor: Actor, **_: Any) -> None:
    from rules.services.settings import policy_start

    policy_start(actor)
