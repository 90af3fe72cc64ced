"""Readers of one value. Each takes a node, and raises PolicyFileError with every fault in it."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from rules.policy_files.format.faults import FileFault, PolicyFileError
from rules.policy_files.format.nodes import JSON_WORD, PLAIN, Node
from tabular.errors import shown

T = TypeVar("T")
Reader = Callable[[Node], T]

MAX_DIGITS = 4300  # Python reads no more
NULLS = {"", "~", "null", "Null", "NULL"}
BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(?P<fraction>(\.[0-9]+)?([eE][-+]?[0-9]+)?)")


def is_null(node: Node) -> bool:
    return isinstance(node.value, str) and node.style in (PLAIN, JSON_WORD) and node.value in NULLS


def text(node: Node) -> str:
    """Return a scalar as it was written, even if it looks like a number or a boolean."""
    if not isinstance(node.value, str) or node.style == JSON_WORD:
        raise PolicyFileError.at(node.line, "Expected text. Put it in quotes.")
    return node.value


def filled_text(node: Node) -> str:
    if not (value := text(node)):
        raise PolicyFileError.at(node.line, "This may not be empty.")
    return value


def boolean(node: Node) -> bool:
    if not isinstance(node.value, str) or node.value.lower() not in SWITCHES:
        raise PolicyFileError.at(node.line, "Expected true or false.")
    return SWITCHES[node.value.lower()]


def integer(node: Node) -> int:
    if not isinstance(node.value, str) or not re.fullmatch(r"-?[0-9]{1,20}(\.0+)?", node.value):
        raise PolicyFileError.at(node.line, "Expected a whole number.")
    return int(node.value.partition(".")[0])


def number(node: Node) -> float:
    value: float = anything(node)
    if type(value) not in (int, float):
        raise PolicyFileError.at(node.line, "Expected a number.")
    return value


def anything(node: Node) -> Any:
    """Return any JSON value. Unquoted text is a number, a boolean or null only if JSON would read it as one."""
    if isinstance(node.value, dict):
        return {key: anything(item) for key, item in node.value.items()}
    if isinstance(node.value, list):
        return [anything(item) for item in node.value]
    if node.style not in (PLAIN, JSON_WORD):
        return node.value
    if node.value in NULLS or node.value in BOOLEANS:
        return BOOLEANS.get(node.value)
    numeral = NUMBER.fullmatch(node.value)
    if numeral is None and node.style == PLAIN:
        return node.value
    if numeral and not numeral["fraction"] and len(numeral[1]) <= MAX_DIGITS:
        return int(node.value)
    if not math.isfinite(value := float(node.value)):
        raise PolicyFileError.at(node.line, f"A number must be finite, and have at most {MAX_DIGITS:,} digits.")
    return value


def json_object(node: Node) -> dict[str, Any]:
    return {key: anything(item) for key, item in members(node).items()}


def members(node: Node) -> dict[str, Node]:
    if is_null(node):
        return {}
    if not isinstance(node.value, dict):
        raise PolicyFileError.at(node.line, "Expected keys and values.")
    return node.value


def items(node: Node) -> list[Node]:
    if is_null(node):
        return []
    if not isinstance(node.value, list):
        raise PolicyFileError.at(node.line, "Expected a list.")
    return node.value


def optional(read: Reader[T]) -> Reader[T | None]:
    return lambda node: None if is_null(node) else read(node)


def one_of(choices: Collection[str]) -> Reader[str]:
    def read(node: Node) -> str:
        if (value := text(node)) not in choices:
            raise PolicyFileError.at(node.line, f"Expected one of {', '.join(choices)}, not {shown(value)}.")
        return value

    return read


def list_of(read: Reader[T]) -> Reader[list[T]]:
    def read_all(node: Node) -> list[T]:
        faults: list[FileFault] = []
        values = each_read(items(node), read, faults)
        if faults:
            raise PolicyFileError(faults)
        return values

    return read_all


def each_read(nodes: Iterable[Node], read: Reader[T], faults: list[FileFault]) -> list[T]:
    """Return the values of the nodes that can be read, and add the others' faults to `faults`."""
    values = []
    for node in nodes:
        try:
            values.append(read(node))
        except PolicyFileError as error:
            faults += error.faults
    return values


def record(node: Node, form: Mapping[str, Reader[Any]], required: Iterable[str] = ()) -> dict[str, Any]:
    """Return a mapping's values by key, each read by the reader that `form` has for that key."""
    given, values = members(node), {}
    faults = [FileFault(node.line, f"The key '{key}' is missing.") for key in required if key not in given]
    for key, item in given.items():
        if key not in form:
            faults.append(unknown_key(key, item, form))
            continue
        try:
            values[key] = form[key](item)
        except PolicyFileError as error:
            faults += [fault._replace(message=f"{key}: {fault.message}") for fault in error.faults]
    if faults:
        raise PolicyFileError(faults)
    return values


def unknown_key(key: str, node: Node, known: Collection[str]) -> FileFault:
    close = get_close_matches(key[:100], known, n=1)
    advice = f"Did you mean '{close[0]}'?" if close else f"The keys here are {', '.join(known)}."
    return FileFault(node.line, f"Unknown key {shown(key)}. {advice}")
