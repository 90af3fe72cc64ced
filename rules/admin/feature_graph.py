"""The inputs of the feature form that only a graph feature has, and such a feature in words."""

from typing import Any

from django import forms

from rules.models import Feature
from rules.models.feature import GRAPH_DEFAULTS
from rules.services.graph_configs import HIGHEST

ONLY_FOR_GRAPHS = {"data-only-if": f"aggregation_type={Feature.Aggregation.GRAPH_DISTINCT_COUNT}"}


def graph_inputs(config: dict[str, Any] | None) -> dict[str, forms.Field]:
    """Return an input for each key of a graph config. None can be invalid, since they may be hidden."""

    def text(label: str, initial: object, help_text: str, placeholder: str = "") -> forms.Field:
        widget = forms.TextInput({"placeholder": placeholder, "autocomplete": "off", **ONLY_FOR_GRAPHS})
        return forms.CharField(label=label, initial=initial, help_text=help_text, widget=widget, required=False)

    stored: dict[str, Any] = config or {"target_entity": "", "allowed_entity_types": [], **GRAPH_DEFAULTS}
    return {
        "target_entity": text("Of the type", stored["target_entity"], "An entity type of your graph fields.", "card"),
        "allowed_entity_types": text(
            "Through the types",
            ", ".join(stored["allowed_entity_types"]),
            "With commas between them. Include the entity, and the type that is counted.",
            "customer, card, device",
        ),
        "max_depth": text("In at most this many steps", stored["max_depth"], f"From 1 to {HIGHEST['max_depth']}."),
        "max_expanded_nodes": text(
            "Reaching at most this many events and entities",
            stored["max_expanded_nodes"],
            f"Up to {HIGHEST['max_expanded_nodes']:,}. Past it, a rule that reads the feature fails.",
        ),
    }


def graph_config_from(texts: dict[str, str]) -> dict[str, Any]:
    """Return the config that those inputs hold, for the service to check. An empty limit takes its default."""
    digits = {name: texts[name].replace(",", "") for name in GRAPH_DEFAULTS if texts[name]}
    return {
        "target_entity": texts["target_entity"],
        "allowed_entity_types": texts["allowed_entity_types"].split(","),
        **{name: int(text) if text.isdecimal() and len(text) < 20 else text for name, text in digits.items()},
    }


def graph_in_words(feature: Feature) -> str:
    config = feature.graph_config
    steps = f"{config['max_depth']} step{'s' * (config['max_depth'] > 1)}"
    return f"Count of {config['target_entity']} entities within {steps} of {feature.entity_key}"


def types_without_fields(feature: Feature) -> list[str]:
    """Return the types that a graph feature would follow, but that no graph field names."""
    named = {entity_type for _, _, entity_type in feature.graph_fields or ()}
    return [name for name in (feature.graph_config or {}).get("allowed_entity_types", ()) if name not in named]
