"""Converts between offsets and positions in a rule's text, exactly as it was submitted."""

import ast
import re
from bisect import bisect_right

from rules.engine.errors import Problem

NEWLINE = re.compile(r"\r\n|\r|\n")

Located = ast.expr | ast.stmt | ast.keyword


class Source:
    """A rule's text, indexed by line."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._line_starts = [0, *(newline.end() for newline in NEWLINE.finditer(text))]

    def position(self, offset: int) -> tuple[int, int]:
        """Return the offset's line, from 1, and its column, from 0, as syntax trees count them."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1]

    def span(self, node: ast.expr | ast.stmt) -> tuple[int, int]:
        """Return the offsets of the text that the node was parsed from."""
        end = self._line_starts[(node.end_lineno or node.lineno) - 1] + (node.end_col_offset or 0)
        return self._line_starts[node.lineno - 1] + node.col_offset, end

    def segment(self, node: ast.expr | ast.stmt) -> str:
        return self.text[slice(*self.span(node))]

    def line(self, number: int) -> str:
        return NEWLINE.split(self.text[self._line_starts[number - 1] :], 1)[0]

    def problem(self, message: str, start: int, end: int) -> Problem:
        (line, column), (end_line, end_column) = self.position(start), self.position(end)
        return Problem(message, line, column + 1, end_line, end_column + 1)


def problem_at(node: Located, message: str) -> Problem:
    end_column = None if node.end_col_offset is None else node.end_col_offset + 1
    return Problem(message, node.lineno, node.col_offset + 1, node.end_lineno, end_column)
