import re
from functools import cache

import jsonschema
from drf_spectacular.generators import SchemaGenerator


@cache
def description():
    return SchemaGenerator().get_schema(public=True)


def _strict(node):
    """OpenAPI 3.0 as JSON Schema, in which an answer may also have no key that is not described."""
    if isinstance(node, list):
        return list(map(_strict, node))
    if not isinstance(node, dict):
        return node
    schema = {key: _strict(value) for key, value in node.items()}
    if node.get("type") == "object" and "properties" in node:
        schema.setdefault("additionalProperties", False)
    return {"anyOf": [{"type": "null"}, schema]} if node.get("nullable") is True else schema


@cache
def _components():
    return _strict(description()["components"])


def check_against_description(pattern, response):
    path, method = re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", pattern), response.request.method.lower()
    answers = description()["paths"][path][method]["responses"]
    assert str(response.status_code) in answers, f"{method} {path}: {response.status_code} is not described"
    content = answers[str(response.status_code)].get("content")
    assert bool(content) == bool(response.content), f"{method} {path}"
    if content:
        schema = {**_strict(content["application/json"]["schema"]), "components": _components()}
        errors = [error.message for error in jsonschema.Draft202012Validator(schema).iter_errors(response.json())]
        assert errors == [], f"{method} {path}"
