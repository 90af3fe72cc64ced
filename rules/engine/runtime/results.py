"""Turns a rule's values into text, and its result into an outcome."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from rules.engine.errors import RuleError, printable
from rules.engine.limits import MAX_OUTCOME_LENGTH
from rules.engine.runtime.budget import Lazy
from rules.engine.runtime.sizes import COLLECTIONS, bounded, check_size, remeasured


def to_text(value: Any) -> str:
    """Return Python's `str()` of the value. A text that would be too long is refused before it is built."""
    if type(value) is str:
        return value
    length = 0
    for leaf in _leaves(value):
        length = check_size(length + len(repr(leaf)))
    text = str(value)
    check_size(len(text))
    return text


def without_generators(value: Any) -> Any:
    """Return the value, or raise RuleError if it holds a generator, which could run the rule's code later."""
    if type(value) in COLLECTIONS or type(value) is Lazy:
        for _ in _leaves(value):
            pass
    return value


def _leaves(value: Any) -> Iterator[Any]:
    pending = [remeasured(value)]
    while pending:
        item = pending.pop()
        if type(item) is Lazy:
            raise RuleError("A generator cannot be returned or written as text. Put list(...) around it.")
        if type(item) in COLLECTIONS:
            pending += chain(item, item.values()) if type(item) is dict else item
        else:
            yield item


def describe(value: object) -> str | None:
    """Return the text that a test of a rule shows for its returned value, or None for None."""
    if value is None:
        return None
    try:
        text = to_text(bounded(value) if type(value) is str else value)
    except (ValueError, RecursionError):
        raise RuleError("The rule returned a value that is too large to show.") from None
    return _storable(text)


def to_outcome(value: object) -> str | None:
    """Return the outcome that a computed result stands for, or None for no match."""
    if value is None or value is False:
        return None
    if type(value) is not str:
        found = "True" if value is True else f"a value of type '{type(value).__name__}'"
        raise RuleError(f"The rule returned {found}, which is not an outcome. Write `if ...: return !OUTCOME`.")
    if not 0 < len(value) <= MAX_OUTCOME_LENGTH:
        raise RuleError(f"The rule returned {len(value):,} characters, but an outcome has 1 to {MAX_OUTCOME_LENGTH}.")
    return _storable(value)


def _storable(text: str) -> str:
    if printable(text) != text:
        raise RuleError("The rule returned text that cannot be stored: it holds a NUL or half of a surrogate pair.")
    return text
