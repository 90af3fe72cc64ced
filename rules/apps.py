from typing import Any

from django.apps import AppConfig

from accounts.signals import organisation_created
from core.actor import Actor


class RulesConfig(AppConfig):
    name = "rules"

    def ready(self) -> None:
        organisation_created.connect(_start_policy)


def _start_policy(*, actor: Actor, skips_failing_rules: bool, **_: Any) -> None:
    from rules.models import OnRuleError
    from rules.services.settings import policy_start

    policy_start(actor, on_rule_error=OnRuleError.SKIP if skips_failing_rules else OnRuleError.REFUSE)
