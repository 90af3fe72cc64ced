"""The errors for a rule's text and for a run of a rule, and helpers that quote text in their messages."""

from collections.abc import Iterable
from dataclasses import dataclass

LONGEST_QUOTATION = 200


@dataclass(frozen=True, slots=True)
class Problem:
    """A fault in a rule's text. Positions count characters from 1, and `end_column` is one past the end."""

    message: str
    line: int | None = None
    column: int | None = None
    end_line: int | None = None
    end_column: int | None = None


class InvalidRule(Exception):
    """The text is not a rule. `problems` holds each fault once, in order of position."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(sorted(dict.fromkeys(problems), key=lambda found: (found.line or 0, found.column or 0)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return self.problems[0].message


class RuleError(Exception):
    """A rule failed as it ran."""

    line: int | None = None


class MissingField(RuleError):
    """A rule read a field that the event does not have."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"The field '{printable(self.path)}' is missing from the event."


class LimitExceeded(RuleError):
    """A rule asked for more work than one run may do."""


def printable(text: str) -> str:
    """Return the text with the characters that a database cannot store written as escapes."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def excerpt(text: str) -> str:
    """Return the text in printable form, shortened to the length that a message may quote."""
    return printable(text if len(text) <= LONGEST_QUOTATION else text[:LONGEST_QUOTATION] + "...")
