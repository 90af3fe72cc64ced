"""Finds the numbers written in a rule, replaces one, and works out what it is compared with."""

import ast
import sys
from dataclasses import dataclass
from typing import TypeGuard

from rules.engine.parser.lexing import Masked
from rules.engine.parser.parsing import parse
from rules.engine.parser.source import Source
from rules.engine.parser.syntax import walk

# If `quantity > number * other`, the result changes where the number is `quantity / other`.
_INVERSES: dict[type[ast.operator], str] = {ast.Mult: "/", ast.Add: "-"}


@dataclass(frozen=True, slots=True)
class Number:
    """A number literal, with its minus sign. Positions count from 1, and `end_column` is one past the end."""

    value: int | float
    line: int
    column: int
    end_column: int
    context: str  # the comparison that it is part of, or else its line


class Numbers:
    """Finds the numbers in a rule's text, and lists them in order in `found`. Raises InvalidRule for bad syntax."""

    def __init__(self, logic: str) -> None:
        self._source = Source(logic)
        self._body = parse(Masked(self._source)).body
        self._parents = {child: node for node in walk(self._body) for child in ast.iter_child_nodes(node)}
        literals = [node for node in self._parents if isinstance(node, ast.Constant)]
        self._nodes = dict(self._number(node, node.value) for node in literals if is_number(node.value))
        self.found = sorted(self._nodes, key=lambda number: (number.line, number.column))

    def at(self, line: int, column: int) -> Number | None:
        """Return the number that has a character at this position, or None."""
        return next((n for n in self.found if n.line == line and n.column <= column < n.end_column), None)

    def substitute(self, number: Number, value: float) -> str:
        """Return the text with that value in the number's place, and nothing else changed."""
        node, written = self._nodes[number], repr(value)
        start, end = self._source.span(node)
        parent = self._parents[node]
        binds_tighter = isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.Pow) and parent.left is node
        if binds_tighter and written.startswith("-"):
            written = f"({written})"
        gap = " " if self._source.text[:start][-1:].isalnum() else ""  # as in `or-1`
        return self._source.text[:start] + gap + written + self._source.text[end:]

    def probe(self, number: Number) -> str | None:
        """Return logic that computes, for an event, the value of the number at which its comparison changes result.

        None if it is compared with nothing. The logic is a best effort: it may be invalid, or fail on some events.
        """
        node = self._nodes[number]
        if isinstance(parent := self._parents[node], ast.Assign) and isinstance(named := parent.targets[0], ast.Name):
            places: list[ast.expr] = [n for n in self._parents if isinstance(n, ast.Name) and n.id == named.id]
        else:
            places = [node]
        for place in places:
            if boundary := self._boundary(place):
                return "\n".join([*self._assignments_before(place), f"return {boundary}"])
        return None

    def _number(self, literal: ast.Constant, value: float) -> tuple[Number, ast.expr]:
        node: ast.expr = literal
        sign = self._parents[literal]
        if isinstance(sign, ast.UnaryOp) and isinstance(sign.op, ast.USub) and sign.lineno == sign.end_lineno:
            node, value = sign, -value
        comparison = next((above for above in self._above(node) if isinstance(above, ast.Compare)), None)
        context = self._source.segment(comparison) if comparison else self._source.line(node.lineno).strip()
        return Number(value, node.lineno, node.col_offset + 1, (node.end_col_offset or 0) + 1, context), node

    def _boundary(self, node: ast.expr) -> str | None:
        parent = self._parents[node]
        if isinstance(parent, ast.Compare):
            operands = [parent.left, *parent.comparators]
            place = operands.index(node)
            return f"({self._source.segment(operands[place - 1 if place else 1])})"
        if isinstance(parent, ast.BinOp) and (inverse := _INVERSES.get(type(parent.op))):
            other = parent.right if parent.left is node else parent.left
            whole = self._boundary(parent)
            return whole and f"({whole} {inverse} ({self._source.segment(other)}))"
        return None

    def _assignments_before(self, node: ast.expr) -> list[str]:
        """Return the text of the assignments that come before the node, in the blocks around it."""
        around, start = set(self._above(node)), self._source.span(node)[0]
        assignments = [n for n in self._parents if isinstance(n, ast.Assign | ast.AugAssign | ast.AnnAssign)]
        earlier = [n for n in assignments if self._parents[n] in around and self._source.span(n)[1] <= start]
        return [self._source.segment(assignment) for assignment in sorted(earlier, key=self._source.span)]

    def _above(self, node: ast.AST) -> list[ast.AST]:
        above = []
        while node in self._parents:
            above.append(node := self._parents[node])
        return above


def is_number(value: object) -> TypeGuard[int | float]:
    """Return whether the value is an integer or a float, and within the range of a float."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max
