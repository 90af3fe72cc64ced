"""The comparison notices each kind of breaking change, and lets additions pass."""

import argparse
import json

import pytest

from tests.config.schemas import description
from tests.releases import breaking_changes
from tests.releases.interface import arguments, parameters

GONE = object()
RULES, SOLVE = "paths|/api/v2/rules", "paths|/rule/solve/{rule}|post"
INCIDENTS, SCHEMAS = "paths|/api/v2/alerts/incidents|get", "components|schemas"


def edited(place, value):
    """Return the real description with one value replaced or removed."""
    holder = document = json.loads(json.dumps(description()))
    *steps, last = (int(step) if step.isdigit() and len(step) == 1 else step for step in place.split("|"))
    for step in steps:
        holder = holder[step]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return document


@pytest.mark.parametrize(
    ("place", "value", "change"),
    [
        (RULES, GONE, "route GET /api/v2/rules has gone"),
        (f"{RULES}|post", GONE, "route POST /api/v2/rules has gone"),
        (f"{RULES}|get|operationId", "rules", "GET /api/v2/rules: operationId was get_rules and is rules"),
        (f"{RULES}|get|responses|200", GONE, "GET /api/v2/rules: status 200 has gone"),
        (f"{RULES}|post|requestBody", GONE, "POST /api/v2/rules body: application/json has gone"),
        (f"{RULES}|get|requestBody", {"required": True}, "GET /api/v2/rules: the body is now required"),
        (f"{SOLVE}|security", [{"BiKey": []}], "access by SolverKey has gone"),
        ("paths|/api/v2/auth/login|post|security", [{"ApiKey": []}], "access by anyone has gone"),
        (f"{INCIDENTS}|parameters", [], "query parameter limit has gone"),
        (f"{INCIDENTS}|parameters|0|in", "header", "query parameter limit has gone"),
        (f"{INCIDENTS}|parameters|0|required", True, "query parameter limit is now required"),
        (f"{INCIDENTS}|parameters|0|schema|maximum", 2, "query parameter limit: maximum is now 2"),
        (f"{INCIDENTS}|parameters|0|schema|minimum", 2, "query parameter limit: minimum is now 2"),
        (f"{INCIDENTS}|parameters|0|schema|default", 2, "and is 2"),
        (f"{SCHEMAS}|NewRole|properties|description", GONE, "POST /api/v2/roles body: description has gone"),
        (f"{SCHEMAS}|NewRole|required", ["name", "description"], "roles body: description is now required"),
        (f"{SCHEMAS}|NewRole|properties|description|nullable", GONE, "body.description: may no longer be null"),
        (f"{SCHEMAS}|NewRole|properties|name|enum", ["a"], "body.name: now takes only ['a']"),
        (f"{SCHEMAS}|NewFieldType|properties|configured_type|enum", ["float"], "the choice string has gone"),
        (f"{SCHEMAS}|RoleRef|properties|name", GONE, "GET /api/v2/users 200.users.[].roles.[]: name has gone"),
        (f"{SCHEMAS}|RoleDetail|properties|name", GONE, "POST /api/v2/roles 201.role: name has gone"),
        (f"{SCHEMAS}|RoleRef|properties|id|type", "string", "roles.[].id: type was integer and is string"),
        (f"{SCHEMAS}|RoleRef|properties|id|nullable", True, "roles.[].id: may now be null"),
        (f"{SCHEMAS}|RoleRef|required", [], "roles.[]: id may now be absent"),
        (f"{SCHEMAS}|IdentityRuleResult|properties|params", GONE, "200.[]: params has gone (form 1) (form 1)"),
        (f"{SCHEMAS}|SolverInput|properties|data|oneOf|1", GONE, "type was array and is object (form 2)"),
    ],
)
def test_a_breaking_change_in_the_description_is_found(place, value, change):
    changes = breaking_changes.in_description(description(), edited(place, value))
    assert any(each.endswith(change) for each in changes), changes


def test_renaming_a_component_is_found():
    renamed = json.loads(json.dumps(description()).replace('RoleRef"', 'RoleName"'))
    assert breaking_changes.in_description(description(), renamed) == ["component RoleRef has gone"]


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths|/api/v2/new", {"get": {}}),
        (f"{SCHEMAS}|NewRole|properties|colour", {"type": "string"}),
        (f"{SCHEMAS}|NewRole|required", []),
        (f"{SCHEMAS}|NewRole|properties|name|maxLength", 1000),
        (f"{SCHEMAS}|RoleRef|properties|colour", {"type": "string"}),
        (f"{SCHEMAS}|RoleRef|properties|description|nullable", GONE),
    ],
)
def test_an_addition_to_the_description_passes(place, value):
    assert breaking_changes.in_description(description(), edited(place, value)) == []


def test_a_schema_that_contains_itself_is_compared_once():
    old = edited(f"{SCHEMAS}|NewRole|properties|parent", {"$ref": "#/components/schemas/NewRole"})
    assert breaking_changes.in_description(old, old) == []


def command(**changes):
    parser = argparse.ArgumentParser()
    declared = {"file": {}, "--org": {}, "--format": {"choices": ["csv", "jsonl"], "default": "csv"}}
    for name, options in (declared | changes).items():
        if options is not GONE:
            parser.add_argument(name, **options)
    return {"export": arguments(parser)}


@pytest.mark.parametrize(
    ("new", "changes"),
    [
        ({}, ["command export has gone"]),
        (command(file=GONE), ["export: argument 1 has gone"]),
        (command(target={}), ["export: argument 2 is now required"]),
        (command(**{"--org": GONE}), ["export: --org has gone"]),
        (command(**{"--org": {"help": argparse.SUPPRESS}}), ["export: --org has gone"]),
        (command(**{"--org": {"required": True}}), ["export: --org is now required"]),
        (command(**{"--org": {"nargs": 2}}), ["export --org: values was None and is 2"]),
        (
            command(**{"--format": {"choices": ["jsonl"], "default": "jsonl"}}),
            ["export --format: default was csv and is jsonl", "export --format: the choice csv has gone"],
        ),
        (command(**{"--since": {}, "--format": {"choices": ["csv", "jsonl", "xlsx"], "default": "csv"}}), []),
    ],
)
def test_commands_are_compared(new, changes):
    assert breaking_changes.in_commands(command(), new) == changes


@pytest.mark.parametrize(
    ("new", "changes"),
    [
        (lambda actor, pk: None, ["f: name has gone"]),
        (lambda actor, pk, *, name: None, ["f: name is now required"]),
        (lambda pk, actor, *, name=None: None, ["f: the positions of its parameters have changed"]),
        (lambda actor, *, pk, name=None: None, ["f: the positions of its parameters have changed"]),
        (lambda actor, pk=None, name=None, colour=None: None, []),
    ],
)
def test_signatures_are_compared(new, changes):
    old = parameters(lambda actor, pk, *, name=None: None)
    assert breaking_changes.in_signatures({"f": old}, {"f": parameters(new)}) == changes


@pytest.mark.parametrize(
    ("new", "changes"),
    [
        ({"rules": [{"id": 1, "colour": "red"}], "total": 1}, []),
        ({"rules": [{}]}, [".rules[0]: id has gone"]),
        ({"rules": []}, [".rules: had 1 items and has 0"]),
        ({"rules": [{"id": 2}]}, [".rules[0].id: was 1 and is 2"]),
        ({"rules": [{"id": 1.0}]}, [".rules[0].id: was 1 and is 1.0"]),
    ],
)
def test_answers_are_compared(new, changes):
    assert breaking_changes.in_answer({"rules": [{"id": 1}]}, new) == changes
