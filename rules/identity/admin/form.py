"""The identity rule builder's form."""

from copy import deepcopy
from typing import Any

from django import forms
from django.http import QueryDict

from rules.engine.identity.conditions import Criteria
from rules.identity.admin.form_rows import BuilderRow, ConditionRow, ParamRow, flattened
from rules.models import IdentityRule
from rules.models.identity_rule import MAX_NAME_LENGTH

CONDITIONS = "condition"
BRANCHES = {
    "on_match": "If it matches",
    "on_no_match": "If it does not",
    "default_decision": "If the facts do not tell",
}


def blank_rule() -> IdentityRule:
    decisions = zip(BRANCHES, ("allow", "deny", "deny"), strict=True)
    return IdentityRule(criteria=Criteria.ALL, **{name: {"decision": word, "params": {}} for name, word in decisions})


def _decision_field(name: str) -> forms.CharField:
    widget = forms.TextInput({"list": "decision-names", "autocomplete": "off"})
    return forms.CharField(label=BRANCHES[name], widget=widget, error_messages={"required": "Name the decision."})


class IdentityRuleForm(forms.Form):
    name = forms.CharField(max_length=MAX_NAME_LENGTH, widget=forms.TextInput({"placeholder": "Office network"}))
    category = forms.CharField(
        max_length=MAX_NAME_LENGTH,
        help_text="A caller runs all the rules of one category.",
        widget=forms.TextInput({"placeholder": "login", "list": "categories", "autocomplete": "off"}),
    )
    description = forms.CharField(required=False, widget=forms.Textarea({"rows": 1}))
    tags = forms.CharField(required=False, help_text="With commas between them.")
    criteria = forms.ChoiceField(
        choices=[(each.value, f"{each.value} of these") for each in Criteria],
        widget=forms.Select({"aria-label": "How many conditions must hold"}),
    )
    on_match = _decision_field("on_match")
    on_no_match = _decision_field("on_no_match")
    default_decision = _decision_field("default_decision")
    based_on = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, data: QueryDict | None, rule: IdentityRule, *, shown: IdentityRule | None = None) -> None:
        """Fill the form from the rule or, if `shown` is given, from that earlier version of it."""
        self.stored = shown = shown or rule
        initial = {name: getattr(shown, name) for name in ("name", "category", "description", "criteria")}
        initial |= {name: getattr(shown, name)["decision"] for name in BRANCHES}
        super().__init__(data, initial={**initial, "tags": ", ".join(shown.tags), "based_on": rule.version})
        self.fields["based_on"].required = rule.pk is not None
        self.stored_rows: dict[str, list[tuple[BuilderRow, Any]]] = {
            CONDITIONS: [(ConditionRow.of(CONDITIONS, each), each) for each in shown.conditions],
            **{n: [(ParamRow.of(n, *each), each) for each in flattened(getattr(shown, n)["params"])] for n in BRANCHES},
        }
        self.rows: dict[str, list[Any]] = {
            prefix: [row for row, _ in pairs] if data is None else _row_class(prefix).all_in(data, prefix)
            for prefix, pairs in self.stored_rows.items()
        }

    def condition_rows(self) -> list[ConditionRow]:
        return self.rows[CONDITIONS] or [self.blank_condition()]

    def blank_condition(self) -> ConditionRow:
        return ConditionRow(CONDITIONS)

    def branches(self) -> list[tuple[forms.BoundField, list[ParamRow], ParamRow]]:
        return [(self[name], self.rows[name], ParamRow(name)) for name in BRANCHES]

    def conditions(self) -> list[Any]:
        """Return the condition of each row, or None for a row that is invalid."""
        return [row.read(self.stored_rows[CONDITIONS]) for row in self.rows[CONDITIONS]]

    def params(self, branch: str) -> dict[str, Any]:
        """Return one decision's parameters, without the rows that are invalid."""
        params: dict[str, Any] = {}
        for row in self.rows[branch]:
            if (found := row.read(self.stored_rows[branch])) and not _place(params, *found):
                row.error = "Another parameter has this name."
        return params

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        values["description"] = values.get("description", "").replace("\r\n", "\n")
        typed_tags = [tag.strip() for tag in values.get("tags", "").split(",") if tag.strip()]
        values["tags"] = list(dict.fromkeys(typed_tags)) if "tags" in self.changed_data else self.stored.tags
        values["conditions"] = self.conditions()
        for name in BRANCHES:
            values[name] = {"decision": values.get(name), "params": self.params(name)}
        if any(row.error for rows in self.rows.values() for row in rows):
            raise forms.ValidationError("Nothing was saved. Correct the rows that are marked below.")
        return values

    def content(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if name != "based_on"}

    def base_on(self, rule: IdentityRule) -> None:
        """Base the form on the rule as it is now, keeping what was typed. Sending it again then overwrites the rule."""
        self.data = {**dict(self.data.items()), "based_on": rule.version}


def _row_class(prefix: str) -> type[BuilderRow]:
    return ConditionRow if prefix == CONDITIONS else ParamRow


def _place(params: dict[str, Any], path: tuple[str, ...], value: Any) -> bool:
    """Put the value at this path in `params`. Return False if another parameter is in the way."""
    for name in path[:-1]:
        if not isinstance(params := params.setdefault(name, {}), dict):
            return False
    if path[-1] in params:
        return False
    params[path[-1]] = deepcopy(value)
    return True
