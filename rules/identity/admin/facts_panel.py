"""Trying facts on the builder's rule, saved or not. The panel has an input for each fact that the rule reads."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse

from core.console.pages import Fragment, route
from core.permissions import Permission
from rules.engine.identity.conditions import evaluate_conditions
from rules.engine.identity.facts import DISTANCES
from rules.engine.identity.value_types import VALUE_TYPES
from rules.identity.admin.form import IdentityRuleForm, blank_rule
from rules.models import IdentityRule
from rules.models.identity_rule import DECISION_FIELDS

LOCATION, LIST = "LOCATION", "ARRAY"
HINTS = {
    "NUMBER": "A number",
    "IP": "An address, such as 192.0.2.7",
    "CIDR": "An address, such as 192.0.2.7",
    LIST: "Items with commas between them",
    LOCATION: "Latitude, longitude: 51.507, -0.128",
}


class FactInput(NamedTuple):
    name: str
    type: str
    text: str

    @property
    def hint(self) -> str:
        return HINTS.get(self.type, "Text")

    @property
    def value(self) -> Any:
        """Return the typed text as a fact. A number stays text, which conditions read as they would a number."""
        if self.type == LOCATION:
            return dict(zip(("lat", "lon"), map(str.strip, self.text.split(",", 1)), strict=False))
        if self.type == LIST and "," in self.text:
            return [item.strip() for item in self.text.split(",") if item.strip()]
        return self.text


@route("identity_rule_try", "rules/identityrule/<int:identity_rule_id>/try/", "rules/identityrule/try/")
class FactsPanel(Fragment):
    permissions = (Permission.VIEW_RULES,)
    template_name = "rules/identity/facts_panel.html"
    http_method_names = ["post"]

    def load(self, identity_rule_id: int | None = None, **kwargs: Any) -> None:
        is_new = identity_rule_id is None
        self.rule = blank_rule() if is_new else IdentityRule.objects.fetch(self.org_id, pk=identity_rule_id)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        # A builder that its user may not edit sends nothing, which stands for the stored rule.
        form = IdentityRuleForm(request.POST if "criteria" in request.POST else None, self.rule)
        conditions = form.conditions()
        named = dict(_facts_read(form.condition_rows()))
        inputs = [FactInput(name, kind, request.POST.get(f"fact:{name}", "")) for name, kind in named.items()]
        faults = [(number, row.error) for number, row in enumerate(form.condition_rows(), 1) if row.error]
        if faults or not conditions:
            return self.show(inputs=inputs, faults=faults)
        criteria = "any" if form["criteria"].value() == "any" else "all"
        reason, steps = evaluate_conditions(
            criteria, conditions, {each.name: each.value for each in inputs if each.text}
        )
        branch = DECISION_FIELDS[reason]
        result = {"reason": reason, "decision": form[branch].value() or "", "params": form.params(branch)}
        trace = [{**step.condition, "seen": step.seen, "result": step.result} for step in steps]
        return self.show(inputs=inputs, result=result, steps=trace)


def _facts_read(rows: list[Any]) -> Iterator[tuple[str, str]]:
    """Yield the name and type of each fact that the rows read.

    Unfinished rows count too, so that an input stays while its condition is retyped.
    """
    for row in rows:
        name, value_type = row.texts["fact"].strip(), VALUE_TYPES.get(row.texts["type"])
        if value_type and value_type.fact_names:
            origin, destinations = DISTANCES.get(name, ("", ("",)))
            yield from ((place, LOCATION) for place in (origin, destinations[0]) if place)
        elif value_type and name:
            yield name, value_type.name
