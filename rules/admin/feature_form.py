import csv
import io
from typing import Any

from django import forms
from django.templatetags.static import static

from core.errors import InvalidValue
from rules.admin.feature_graph import graph_config_from, graph_inputs
from rules.admin.feature_window import WindowField
from rules.admin.scalar_input import ValueKind, kind_of, read_value, write_value
from rules.models import Feature
from rules.models.feature import MAX_FILTERS, path_validator
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.graph_configs import graph_config_checked

OPERATORS = [("eq", "is"), ("in", "is one of")]
FILTER_PARTS = ("field", "operator", "kind", "value")
POLICIES = [
    (Feature.Inclusion.RECEIVED.value, "Every event received before this one (recommended)"),
    (Feature.Inclusion.PREVIOUS_EVENTS.value, "Only events that were dated and observed before this one's own time"),
]
GRAPH = Feature.Aggregation.GRAPH_DISTINCT_COUNT
NEVER_EMPTY = (Feature.Aggregation.COUNT, Feature.Aggregation.COUNT_DISTINCT, GRAPH)
MAY_BE_EMPTY = [name for name in Feature.Aggregation.values if name not in NEVER_EMPTY]
SOURCED = [name for name in Feature.Aggregation.values if name not in Feature.WITHOUT_SOURCE]
WITH_SOURCE = {"data-only-if": f"aggregation_type={','.join(SOURCED)}"}


def _path_input(example: str, **attrs: str) -> forms.TextInput:
    return forms.TextInput({"list": "known-fields", "placeholder": example, "autocomplete": "off", **attrs})


class FeatureForm(forms.ModelForm[Feature]):
    """The form that defines a feature. Each filter is a row of four inputs; a row without a field is ignored."""

    filters_only_if = f"aggregation_type={','.join(name for name in Feature.Aggregation.values if name != GRAPH)}"

    window_seconds = WindowField(
        label="Over the last", initial=Feature.Window.DAY, help_text="From 1 minute to 400 days."
    )
    inclusion_policy = forms.ChoiceField(
        label="Which events count",
        choices=POLICIES,
        required=False,
        widget=forms.RadioSelect,
        help_text="The first sees a burst, such as 30 payments in one second. The second misses events that have the "
        "same time or arrive late, and its window must be 10 minutes, 1 hour, or 1, 7, 30, 90 or 180 days.",
    )
    empty_value = forms.CharField(
        label="With no earlier events, use",
        required=False,
        widget=forms.TextInput(
            {"placeholder": "No value", "data-only-if": f"aggregation_type={','.join(MAY_BE_EMPTY)}"}
        ),
        help_text="A number, such as 0 for a sum. With no value, a rule that compares the feature with a number fails.",
    )

    class Meta:
        model = Feature
        fields = [
            "name",
            "description",
            "entity",
            "feature_name",
            "entity_key",
            "aggregation_type",
            "source_field",
            "window_seconds",
            "inclusion_policy",
            "empty_value",
            "null_handling",
        ]
        labels = {
            "feature_name": "Name in rules",
            "entity_key": "For events with the same",
            "aggregation_type": "Take the",
            "source_field": "Of the field",
        }
        help_texts = {"feature_name": "Rules read it as stat[entity.name]."}
        widgets = {
            "name": forms.TextInput({"placeholder": "Card spend in a day"}),
            "description": forms.Textarea({"rows": 2}),
            "entity": forms.TextInput({"placeholder": "card"}),
            "feature_name": forms.TextInput({"placeholder": "spend_24h"}),
            "entity_key": _path_input("card.id"),
            "source_field": _path_input("amount", **WITH_SOURCE),
            "null_handling": forms.Select(WITH_SOURCE),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk is None:
            self.initial["inclusion_policy"] = Feature.Inclusion.RECEIVED.value
        self.fields["empty_value"].widget.attrs["data-module"] = static("console/empty_value.js")
        self.stored_filters = list(self.instance.filters)
        self.fields["aggregation_type"].widget.choices = Feature.Aggregation.choices
        self.graph_inputs = graph_inputs(self.instance.graph_config)
        self.fields |= self.graph_inputs
        for row in range(MAX_FILTERS):
            stored = self.stored_filters[row] if row < len(self.stored_filters) else None
            for part, field in _filter_fields(row + 1, stored).items():
                self.fields[f"filter_{row}_{part}"] = field

    def filter_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"filter_{row}_{part}"] for part in FILTER_PARTS] for row in range(MAX_FILTERS)]

    def clean_inclusion_policy(self) -> str:
        return str(self.cleaned_data["inclusion_policy"] or self.initial["inclusion_policy"])

    def clean_empty_value(self) -> Any:
        text = self.cleaned_data["empty_value"]
        # For a count the input is hidden, so a fault in it could not be seen.
        is_used = text and self.cleaned_data.get("aggregation_type") not in NEVER_EMPTY
        return read_value(text, ValueKind.NUMBER) if is_used else None

    def clean(self) -> dict[str, Any]:
        graph_texts = {name: self.cleaned_data.pop(name, "") for name in self.graph_inputs}
        is_graph, filters = self.cleaned_data.get("aggregation_type") == GRAPH, []
        for row in range(MAX_FILTERS):
            names = [f"filter_{row}_{part}" for part in FILTER_PARTS]
            path, operator, kind, text = (self.cleaned_data.pop(name, "") for name in names)
            if is_graph:  # the rows are hidden
                continue
            if row < len(self.stored_filters) and not set(names) & set(self.changed_data):
                # The API can store what these inputs cannot say, such as a list of mixed kinds.
                filters.append(self.stored_filters[row])
            elif path:
                try:
                    filters.append({"field": path, "operator": operator or "eq", "value": _read(operator, kind, text)})
                except forms.ValidationError as error:
                    self.add_error(names[-1], error)
        graph = {"source_field": None, "graph_config": self._graph_config(graph_texts)} if is_graph else {}
        return {**self.cleaned_data, "filters": filters, "graph_config": None, **graph}

    def _graph_config(self, texts: dict[str, str]) -> dict[str, Any] | None:
        """Check the config here, so that a fault is shown beside its own input."""
        if "entity" not in self.cleaned_data:
            return None
        feature = Feature(entity=self.cleaned_data["entity"], aggregation_type=GRAPH)
        feature.graph_config = graph_config_from(texts)
        try:
            return graph_config_checked(feature)
        except InvalidValue as error:
            self.add_error(str(error.path[-1]), str(error))
            return None


def _filter_fields(number: int, stored: dict[str, Any] | None) -> dict[str, forms.Field]:
    stored = stored or {"field": "", "operator": "eq", "value": ""}
    is_several = stored["operator"] == "in" and isinstance(stored["value"], list)
    sample = next(iter(stored["value"]), "") if is_several else stored["value"]
    text = _joined(stored["value"]) if is_several else write_value(sample)

    def named(part: str) -> dict[str, str]:
        return {"aria-label": f"Filter {number}: {part}"}

    fields = {
        "field": forms.CharField(
            initial=stored["field"],
            max_length=MAX_PATH_LENGTH,
            validators=[path_validator],
            widget=_path_input("Field", **named("field")),
        ),
        "operator": forms.ChoiceField(
            initial=stored["operator"], choices=OPERATORS, widget=forms.Select(named("test"))
        ),
        "kind": forms.ChoiceField(
            initial=kind_of(sample), choices=ValueKind.choices, widget=forms.Select(named("kind"))
        ),
        "value": forms.CharField(
            initial=" ".join(text.splitlines()),  # as a one-line input would send it back
            strip=False,
            widget=forms.TextInput({"placeholder": "Value", **named("value")}),
        ),
    }
    for field in fields.values():
        field.required = False
    return fields


def _read(operator: str, kind: str, text: str) -> Any:
    if operator != "in":
        return read_value(text.strip(), kind)
    try:
        items = next(csv.reader([text], skipinitialspace=True), None) or [""]
    except csv.Error:
        raise forms.ValidationError("Expected values on one line, with commas between them.") from None
    return [read_value(item.strip(), kind) for item in items]


def _joined(values: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(write_value, values))
    return line.getvalue()
