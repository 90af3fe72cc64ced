"""The builder's rows: a condition, and a decision's parameter. A row that was not edited keeps its stored value.

That matters because the API can store what no input can show, such as a list item with a line break in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

from django import forms
from django.http import QueryDict

from core.errors import InvalidValue
from core.storable_json import read_json, write_json
from rules.admin.scalar_input import ValueKind, kind_of, read_value, write_value
from rules.engine.identity.conditions import condition_faults
from rules.engine.identity.value_types import VALUE_TYPES, Shape

# Which input a row shows for its value.
TEXT, NUMBER, LINES, NOTHING, FIXED = "text", "number", "lines", "nothing", "fixed"
LIST, NESTED = "list", "nested"
PARAM_KINDS = {
    ValueKind.TEXT.value: ("Text", TEXT),
    ValueKind.NUMBER.value: ("Number", NUMBER),
    ValueKind.BOOLEAN.value: ("True or false", TEXT),
    LIST: ("List of texts", LINES),
    ValueKind.NULL.value: ("Null", NOTHING),
    NESTED: ("As the API set it", FIXED),
}

Texts = dict[str, str]


def input_for(shape: Shape) -> str:
    if shape.example == []:
        return NOTHING
    return LINES if shape.is_list else NUMBER if isinstance(shape.example, int) else TEXT


def builder_choices() -> dict[str, Any]:
    """Return the operators and inputs of each type, which the builder's script fits a row to."""

    def described(shape: Shape) -> dict[str, str]:
        return {
            "takes": input_for(shape),
            "example": "\n".join(shape.example) if shape.is_list else str(shape.example),
            "unit": "metres" if shape.name == "metres" else "",
        }

    types = {
        name: {
            "facts": each.fact_names,
            "operators": [{"name": o.name, "label": o.label, **described(o.shape)} for o in each.operators.values()],
        }
        for name, each in VALUE_TYPES.items()
    }
    examples = {ValueKind.BOOLEAN.value: "true"}
    kinds = {name: {"takes": takes, "example": examples.get(name, "")} for name, (_, takes) in PARAM_KINDS.items()}
    return {"types": types, "kinds": kinds}


class BuilderRow(ABC):
    """One row of inputs in the builder.

    Rows of one kind use the same input names, so the browser can add and remove them freely.
    """

    PARTS: ClassVar[tuple[str, ...]]
    BLANK: ClassVar[Texts]

    def __init__(self, prefix: str, texts: Texts | None = None) -> None:
        self.prefix, self.error = prefix, ""
        self.texts = dict.fromkeys(self.PARTS, "") | (texts or self.BLANK)

    @classmethod
    def all_in(cls, data: QueryDict, prefix: str) -> list[Self]:
        """Return the rows that were sent, without those that were added and left blank."""
        columns = [data.getlist(f"{prefix}-{part}") for part in cls.PARTS]
        sent = (dict(zip(cls.PARTS, map(_unix, texts), strict=True)) for texts in zip(*columns, strict=False))
        return [cls(prefix, texts) for texts in sent if texts != cls(prefix).texts]

    def read(self, stored: list[tuple["BuilderRow", Any]]) -> Any:
        """Return the row's value. If the row is invalid, return None and set `error`."""
        if unedited := [value for row, value in stored if row.texts == self.texts]:
            return unedited[0]
        try:
            return self.parse()
        except forms.ValidationError as error:
            self.error = error.messages[0]
            return None

    @abstractmethod
    def parse(self) -> Any:
        """Return the value that the row's texts give. Raises ValidationError."""

    def lines(self) -> list[str]:
        return [line.strip() for line in self.texts["lines"].split("\n") if line.strip()]


class ConditionRow(BuilderRow):
    PARTS = ("fact", "type", "operator", "value", "lines")
    BLANK = {"type": "STRING", "operator": "eq"}

    @classmethod
    def of(cls, prefix: str, condition: dict[str, Any]) -> Self:
        named = {"fact": _one_line(condition["fact"]), "type": condition["type"]}
        return cls(prefix, {**named, "operator": condition["operator"].lower(), **_texts_of(condition["value"])})

    def operators(self) -> list[Any]:
        value_type = VALUE_TYPES.get(self.texts["type"])
        return list(value_type.operators.values()) if value_type else []

    def parse(self) -> dict[str, Any]:
        texts = self.texts
        operator = next((each for each in self.operators() if each.name == texts["operator"]), None)
        if operator is None:
            raise forms.ValidationError("Choose a type, and one of its operators.")
        if not texts["fact"].strip():
            raise forms.ValidationError("Name the fact that this tests.")
        value = self._value(input_for(operator.shape))
        condition = {"fact": texts["fact"].strip(), "type": texts["type"], "operator": operator.name, "value": value}
        for message in condition_faults(condition).values():
            raise forms.ValidationError(message)
        return condition

    def _value(self, takes: str) -> Any:
        if takes == NUMBER and not self.texts["value"]:
            raise forms.ValidationError("Give a number.")
        if takes in (TEXT, NUMBER):
            return read_value(self.texts["value"], ValueKind.NUMBER if takes == NUMBER else ValueKind.TEXT)
        return self.lines() if takes == LINES else []


class ParamRow(BuilderRow):
    """A row for one parameter of a decision: a path and a value. Dots in its name lead into nested objects."""

    PARTS = ("name", "kind", "value", "lines")
    BLANK = {"kind": ValueKind.TEXT.value}

    @classmethod
    def of(cls, prefix: str, path: tuple[str, ...], value: Any) -> Self:
        name = _one_line(".".join(path))
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            return cls(prefix, {"name": name, "kind": LIST, **_texts_of(value)})
        if isinstance(value, list | dict):
            return cls(prefix, {"name": name, "kind": NESTED, "value": write_json(value)})
        return cls(prefix, {"name": name, "kind": kind_of(value).value, **_texts_of(value)})

    def kinds(self) -> list[tuple[str, str]]:
        return [(name, label) for name, (label, _) in PARAM_KINDS.items() if name != NESTED or self.is_nested]

    @property
    def is_nested(self) -> bool:
        return self.texts["kind"] == NESTED

    def parse(self) -> tuple[tuple[str, ...], Any]:
        path, kind = tuple(self.texts["name"].strip().split(".")), self.texts["kind"]
        if not all(path):
            raise forms.ValidationError("Give this parameter a name.")
        if kind not in PARAM_KINDS:
            raise forms.ValidationError("Choose a kind of value.")
        if not self.is_nested:
            return path, self.lines() if kind == LIST else read_value(self.texts["value"], kind)
        try:
            return path, read_json(self.texts["value"])
        except InvalidValue as error:
            raise forms.ValidationError(str(error)) from error


def flattened(params: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in params.items():
        if isinstance(value, dict) and value:
            yield from flattened(value, (*path, name))
        else:
            yield (*path, name), value


def _texts_of(value: Any) -> Texts:
    if isinstance(value, list):
        return {"lines": _unix("\n".join(value))}
    return {"value": _one_line(write_value(value))}


def _unix(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _one_line(text: str) -> str:
    """Return the text without line breaks, as a browser's input would hold it."""
    return _unix(text).replace("\n", "")
