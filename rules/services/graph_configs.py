"""Checks the part of a definition that only a graph feature has."""

from typing import Any

from django.core.exceptions import ValidationError

from core.errors import InvalidValue
from rules.models import Feature
from rules.models.feature import GRAPH_DEFAULTS, identifier_validator, tidied_types

MAX_TYPE_LENGTH, MAX_TYPES = 64, 12
HIGHEST = {"max_depth": 6, "max_expanded_nodes": 50_000}


def graph_config_checked(feature: Feature) -> dict[str, Any] | None:
    """Return a feature's graph config with its defaults filled in, or None for an aggregate. Raises InvalidValue."""
    config = feature.graph_config
    if not feature.is_graph:
        if config is not None:
            raise InvalidValue("Only a graph feature has a graph config.", "graph_config")
        return None
    if feature.source_field is not None:
        raise InvalidValue("A graph feature has no source field.", "source_field")
    if feature.filters:
        raise InvalidValue("A graph feature has no filters.", "filters")
    if not isinstance(config, dict):
        raise InvalidValue("A graph feature needs a target entity and the allowed entity types.", "graph_config")
    if unknown := sorted(config.keys() - {"target_entity", "allowed_entity_types", *GRAPH_DEFAULTS}):
        raise InvalidValue("A graph config has no such key.", "graph_config", unknown[0])
    check_entity_type(target := config.get("target_entity"), "graph_config", "target_entity")
    return {
        "target_entity": target,
        "allowed_entity_types": _allowed_types(config.get("allowed_entity_types"), feature.entity, str(target)),
        **{name: _limit(name, config.get(name, default)) for name, default in GRAPH_DEFAULTS.items()},
    }


def check_entity_type(name: object, *path: str | int) -> None:
    if not isinstance(name, str) or not 0 < len(name) <= MAX_TYPE_LENGTH:
        raise InvalidValue(f"An entity type is a name of 1 to {MAX_TYPE_LENGTH} characters.", *path)
    try:
        identifier_validator(name)
    except ValidationError as error:
        raise InvalidValue(f"'{name}' cannot be an entity type. {error.messages[0]}", *path) from error


def _allowed_types(given: object, *needed: str) -> list[str]:
    path = "graph_config", "allowed_entity_types"
    if not isinstance(given, list) or not all(isinstance(name, str) for name in given):
        raise InvalidValue("Expected a list of entity types.", *path)
    names = tidied_types(given)
    if len(names) > MAX_TYPES:
        raise InvalidValue(f"At most {MAX_TYPES} entity types may be allowed.", *path)
    for name in names:
        check_entity_type(name, *path)
    if missing := [name for name in needed if name not in names]:
        raise InvalidValue(f"The allowed entity types must include '{missing[0]}'.", *path)
    return names


def _limit(name: str, value: object) -> int:
    if type(value) is not int or not 1 <= value <= HIGHEST[name]:
        raise InvalidValue(f"Expected a whole number from 1 to {HIGHEST[name]:,}.", "graph_config", name)
    return value
