from core.actor import Actor
from core.permissions import Permission
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.models import Decision
from rules.models import Example
from rules.services.examples import example_create
from rules.services.policy_cache import current_policy


def example_pin(
    actor: Actor, rule_id: int, *, decision_id: int, expected: str | None, name: str | None = None
) -> Example:
    """Make a stored decision an example of a rule.

    It takes the feature values that the decision used, and those that the other active features had then, so that
    the example still runs when the rule starts to use one.
    """
    actor.require(Permission.MODIFY_RULE)
    decision, policy = Decision.objects.fetch(actor.org_id, pk=decision_id), current_policy(actor.org_id)
    rows = rows_of(Decision.objects.for_org(actor.org_id).filter(pk=decision.pk))
    readings = past_readings(policy, policy.features, rows).of_row(0)
    stats = {stat: each.value for stat, each in readings.items() if not isinstance(each, str)} | (decision.stats or {})
    name = name or str(decision)[-255:]
    return example_create(actor, rule_id, name=name, event_data=decision.event_data, stats=stats, expected=expected)
