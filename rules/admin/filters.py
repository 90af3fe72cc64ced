from typing import Any

from core.console.filters import ChoiceFilter
from rules.models import Rule


class RuleFilter(ChoiceFilter):
    """Filters a list by rule. Its rows must have a `rule_id`."""

    title = "rule"
    parameter_name = "rule_id"

    def options(self, org_id: int) -> Any:
        return Rule.objects.for_org(org_id).order_by("name").values_list("id", "name")
