"""Parses masked text into a syntax tree whose names, strings and positions are those of the rule as written."""

import ast
import re
from dataclasses import dataclass
from itertools import accumulate

from rules.engine.errors import InvalidRule, Problem, excerpt
from rules.engine.limits import MAX_SYNTAX_DEPTH
from rules.engine.parser.lexing import Masked, Reference
from rules.engine.parser.source import Located, problem_at

TOO_DEEP = "The rule is nested too deeply. Use variables to split it into steps."

_INDENTED = re.compile(r"(?:[ \t\f]*\n)*[ \t\f]*[ \t](?=\S)")
_WRAPPER = "if 1:\n"
_UNEVEN = "This line's indentation does not match the lines above it."
_PLAINER_MESSAGES = {
    "Maybe you meant '=='": "Write `==` to compare; a single `=` assigns to a variable.",
    "expected ':'": "A `:` is missing here.",
    "forgot a comma": "A comma or an operator is missing here.",
    "invalid syntax": "The rule cannot be read from here. Look for a missing or extra operator, bracket or `:`.",
    "unexpected indent": "This line is indented, but the line above it does not end with `:`.",
    "unindent does not match": _UNEVEN,
    "inconsistent use of tabs": "This block mixes tabs and spaces. Indent it with one or the other.",
    "too many": TOO_DEEP,
    "Exceeds the limit": "This number has too many digits.",
}


@dataclass(frozen=True, slots=True)
class Tree:
    """A parsed rule. Columns in it count characters, from 0, and a reference is a `Name` that is in `references`."""

    body: list[ast.stmt]
    references: dict[ast.AST, Reference]


def parse(masked: Masked) -> Tree:
    """Return the rule's syntax tree, or raise InvalidRule."""
    if masked.problems:
        raise InvalidRule(masked.problems)
    return _Parser(masked).parse()


class _Parser:
    def __init__(self, masked: Masked) -> None:
        self._masked = masked
        self._references: dict[ast.AST, Reference] = {}
        # A text that is indented as a whole is parsed as the body of a block.
        self._wrapper = _WRAPPER if _INDENTED.match(masked.text) else ""
        self._text = self._wrapper + masked.text
        self._line_starts = [0, *accumulate(len(line) + 1 for line in self._text.split("\n"))]

    def parse(self) -> Tree:
        try:
            body = ast.parse(self._text).body
        except SyntaxError as error:
            raise InvalidRule([self._syntax_problem(error)]) from None
        except (MemoryError, RecursionError):
            raise InvalidRule([Problem(TOO_DEEP, 1, 1)]) from None
        self._restore(body)
        if self._wrapper and isinstance(wrapper := body[0], ast.If):
            if outside := wrapper.orelse + body[1:]:
                raise InvalidRule([problem_at(outside[0], _UNEVEN)])
            body = wrapper.body
        if not body:
            advice = "The rule is empty. Write something like `if $amount > 100: return !HOLD`."
            raise InvalidRule([Problem(advice, 1, 1, 1, 1)])
        return Tree(body, self._references)

    def _restore(self, body: list[ast.stmt]) -> None:
        pending: list[tuple[ast.AST, int]] = [(statement, 1) for statement in body]
        while pending:
            node, depth = pending.pop()
            if isinstance(node, Located):
                self._restore_position(node)
                self._restore_text(node)
                depth += len(getattr(node, "generators", ()))  # Each `for` clause nests inside the one before.
                if depth > MAX_SYNTAX_DEPTH:
                    raise InvalidRule([problem_at(node, TOO_DEEP)])
            pending += [(child, depth + 1) for child in ast.iter_child_nodes(node)]

    def _restore_position(self, node: Located) -> None:
        start = self._masked.starts[self._index(node.lineno, node.col_offset)]
        end = self._masked.ends[self._index(node.end_lineno or 1, (node.end_col_offset or 1) - 1)]
        node.lineno, node.col_offset = self._masked.source.position(start)
        node.end_lineno, node.end_col_offset = self._masked.source.position(end)

    def _restore_text(self, node: Located) -> None:
        match node:
            case ast.Constant(value=str(numbers)):
                node.value = "".join(self._masked.strings[int(number)] for number in numbers.split(",")[:-1])
            case ast.Name(id=name):
                node.id = self._written(name)
                if name.startswith("_") and isinstance(meaning := self._masked.names[int(name[1:])], Reference):
                    self._references[node] = meaning
            case ast.Attribute(attr=name):
                node.attr = self._written(name)
            case ast.keyword(arg=str(name)):
                node.arg = self._written(name)

    def _written(self, name: str) -> str:
        meaning = self._masked.names[int(name[1:])] if name.startswith("_") else name
        return meaning.written if isinstance(meaning, Reference) else meaning

    def _index(self, line: int, column: int) -> int:
        """Return the offset in the masked text of a position from Python's parser, which may be past a line's end."""
        line = min(max(line, 1), len(self._line_starts) - 2)
        offset = min(self._line_starts[line - 1] + max(column, 0), self._line_starts[line] - 1)
        return max(offset - len(self._wrapper), 0)

    def _syntax_problem(self, error: SyntaxError) -> Problem:
        first = self._index(error.lineno or 1, (error.offset or 1) - 1)
        last = max(self._index(error.end_lineno or 1, (error.end_offset or 1) - 2), first)
        message = next((plain for sign, plain in _PLAINER_MESSAGES.items() if sign in error.msg), None)
        if message is None:
            cause = re.sub(r"(?<=line )\d+", lambda line: str(self._source_line(int(line[0]))), excerpt(error.msg))
            message = f"The rule cannot be read: {cause}."
        return self._masked.source.problem(message, self._masked.starts[first], self._masked.ends[last])

    def _source_line(self, line: int) -> int:
        return self._masked.source.position(self._masked.starts[self._index(line, 0)])[0]
