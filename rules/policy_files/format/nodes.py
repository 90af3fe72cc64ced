"""Parses YAML or JSON into a tree of nodes with line numbers.

Only the parsers' events are used, so a file cannot construct Python objects. A scalar stays text until its place in the
policy says what it should be.
"""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import yaml

from core import storable_json
from rules.policy_files.format.faults import FileFault, PolicyFileError
from tabular import ReadOptions, TableError
from tabular.errors import shown
from tabular.text import decode

MAX_BYTES = 64 << 20
MAX_VALUES = 2_500_000
MAX_DEPTH = storable_json.MAX_DEPTH + 10  # any JSON that can be stored, wherever in the file it belongs
MAX_ALIASED = 2_000_000  # characters and values, over all uses of aliases

LITERAL, PLAIN, QUOTED, JSON_WORD = "|", "", '"', "json"
TAGS = {None, *(f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map"))}
TOO_DEEP = f"A policy file may be nested at most {MAX_DEPTH} levels deep."

_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{}\n]|[^\s,:\[\]{}"]+')
_ADVICE = {
    r"^ *//": "A comment in YAML begins with #, and JSON has none.",
    r"^```": "Remove the lines of backquotes around the document.",
    r"^ *\t": "Indent with spaces, not tabs.",
    r"^ *\xa0|[:-]\xa0": "There is a non-breaking space on or just before this line; use an ordinary one.",
}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(slots=True)
class Node:
    """One value of the file, with its line.

    `style` is how a scalar was written. A mapping's values have the lines of their keys.
    """

    line: int
    value: "str | list[Node] | dict[str, Node]"
    style: str = PLAIN


@dataclass(slots=True)
class _Open:
    line: int
    is_mapping: bool
    anchor: str | None
    size_before: int
    items: list[Node]
    depth: int = 1


class _Builder:
    def __init__(self) -> None:
        self.stack = [_Open(1, False, None, 0, [])]
        self.anchors: dict[str, tuple[Node, int, int]] = {}  # each with its size and depth
        self.faults: list[FileFault] = []
        self.values = self.size = self.aliased = 0

    def scalar(self, line: int, text: str, style: str, anchor: str | None = None) -> None:
        if not storable_json.is_storable(text):
            self.faults.append(FileFault(line, "Text may not contain a NUL character or a lone surrogate."))
        self.size += len(text)
        self._add(Node(line, text, style), anchor, len(text) + 1, 0)

    def open(self, line: int, *, is_mapping: bool, anchor: str | None = None) -> None:
        if len(self.stack) > MAX_DEPTH:
            raise PolicyFileError.at(line, TOO_DEEP)
        self.stack.append(_Open(line, is_mapping, anchor, self.size, []))

    def close(self) -> None:
        top = self.stack.pop()
        node = Node(top.line, self._mapping(top.items) if top.is_mapping else top.items)
        self._add(node, top.anchor, self.size - top.size_before + 1, top.depth)

    def alias(self, line: int, anchor: str) -> None:
        if anchor not in self.anchors:
            raise PolicyFileError.at(line, f"No complete value before this is named &{anchor}. Put text in quotes.")
        node, size, depth = self.anchors[anchor]
        self.size += size
        self.aliased += size
        if self.aliased > MAX_ALIASED:
            raise PolicyFileError.at(line, f"Aliases may repeat at most {MAX_ALIASED:,} characters in all.")
        if len(self.stack) - 1 + depth > MAX_DEPTH:
            raise PolicyFileError.at(line, TOO_DEEP)
        self._add(Node(line, node.value, node.style), None, size, depth)

    def _add(self, node: Node, anchor: str | None, size: int, depth: int) -> None:
        self.values += 1
        self.size += 1
        if self.values > MAX_VALUES:
            raise PolicyFileError.at(node.line, f"A policy file may hold at most {MAX_VALUES:,} values.")
        if anchor:
            self.anchors[anchor] = node, size, depth
        top = self.stack[-1]
        top.items.append(node)
        top.depth = max(top.depth, depth + 1)

    def _mapping(self, items: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                self.faults.append(FileFault(key.line, "A key must be text."))
            elif (key.value, key.style) == ("<<", PLAIN):
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise PolicyFileError.at(key.line, "Only keys and values can be merged with <<.")
                    merged = source.value | merged
            elif first := own.get(key.value):
                self.faults.append(FileFault(key.line, f"The key {shown(key.value)} is already on line {first.line}."))
            else:
                own[key.value] = Node(key.line, value.value, value.style)
        return merged | own


def read_tree(file: IO[bytes], encoding: str | None = None) -> tuple[Node, list[FileFault]]:
    """Return the file's one document, and the faults that did not stop it being read."""
    text, builder = _text(file, encoding), _Builder()
    if text.lstrip().startswith(("{", "[")):
        _read_json(text, builder)
    else:
        _read_yaml(text, builder)
    documents = [node for node in builder.stack[0].items if node.value != ""]
    if not documents:
        raise PolicyFileError.at(None, "The file is empty.")
    if len(documents) > 1:
        raise PolicyFileError.at(documents[1].line, "A second document begins here; a policy file holds one.")
    return documents[0], builder.faults


def _text(file: IO[bytes], encoding: str | None) -> str:
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise PolicyFileError.at(None, f"A policy file may be at most {MAX_BYTES >> 20} MB.")
    try:
        with decode(io.BytesIO(content), ReadOptions(encoding=encoding).encoding).open() as stream:
            text = stream.read()
    except TableError as error:
        raise PolicyFileError.at(None, str(error).replace("CSV, .xlsx", "YAML")) from error
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_json(text: str, builder: _Builder) -> None:
    """Parse JSON into the builder. YAML's parser cannot read its surrogate pairs, long keys and control characters."""
    try:
        json.loads(text, parse_int=str, object_pairs_hook=len)
    except json.JSONDecodeError as error:
        raise PolicyFileError.at(error.lineno, f"Malformed JSON at column {error.colno}: {error.msg}.") from None
    except RecursionError:
        raise PolicyFileError.at(None, TOO_DEEP) from None
    line = 1
    for match in _JSON_TOKEN.finditer(text):
        word = match[0]
        if word == "\n":
            line += 1
        elif word in "[{":
            builder.open(line, is_mapping=word == "{")
        elif word in "]}":
            builder.close()
        elif word.startswith('"'):
            builder.scalar(line, json.loads(word), QUOTED)
        else:
            builder.scalar(line, word, JSON_WORD)


def _read_yaml(text: str, builder: _Builder) -> None:
    for event in _events(text):
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) not in TAGS:
            raise PolicyFileError.at(line, f"Tags such as {shown(tag or '')} are not allowed. Put text in quotes.")
        if isinstance(event, yaml.ScalarEvent):
            style = LITERAL if event.style == LITERAL else QUOTED if event.style or tag else PLAIN
            builder.scalar(line, event.value, style, event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            builder.open(line, is_mapping=isinstance(event, yaml.MappingStartEvent), anchor=event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            builder.close()
        elif isinstance(event, yaml.AliasEvent):
            builder.alias(line, str(event.anchor))


def _events(text: str) -> Iterator[Any]:
    if found := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise PolicyFileError.at(line, f"The character {found[0]!a} must be written as an escape, in double quotes.")
    try:
        yield from yaml.parse(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = f" from line {error.context_mark.line + 1}" if error.context_mark else ""
        context = f" ({error.context}{start})" if error.context else ""
        raise PolicyFileError.at(line, f"Malformed YAML: {error.problem}{context}.{_advice(text, line)}") from None


def _advice(text: str, line: int) -> str:
    """Return advice on a likely cause of a YAML error at this line, or an empty string.

    The lines just before are searched too, since the parser may notice a fault late.
    """
    nearby = "\n".join(text.split("\n", line)[max(line - 3, 0) : line])
    return next((f" {advice}" for pattern, advice in _ADVICE.items() if re.search(pattern, nearby, re.MULTILINE)), "")
