"""Turns whatever a rule raised into a RuleError.

Compiled code checks nothing as it reads a field. Instead, each read has a line number of its own, so the traceback of
an exception says which read failed, and a rule that succeeds pays nothing.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rules.engine.errors import LimitExceeded, MissingField, RuleError, excerpt

FILENAME = "<rule>"
VARIABLE_PREFIX = "v_"

_UNASSIGNED = re.compile(rf"'{VARIABLE_PREFIX}([^']+)'")
_BAD_ARGUMENTS = re.compile(r"\S+\(\) (takes|missing|got) ")


class Site(NamedTuple):
    """What one line number of the compiled code stands for: the rule's own line, and the operation there."""

    line: int | None
    absent: Callable[[], RuleError] | None = None  # The error, if this is a look-up and it finds nothing.
    callee: str | None = None
    reads_feature: bool = False


def missing_field(path: str) -> Callable[[], RuleError]:
    return lambda: MissingField(path)


def unavailable(reference: str) -> Callable[[], RuleError]:
    return lambda: RuleError(f"{reference} is not available.")


def translate(sites: Sequence[Site], error: Exception) -> RuleError:
    """Return the RuleError to raise in place of an error that came out of the code with these sites.

    An unexpected error in computing a feature, such as a lost database connection, is not the rule's fault. It is
    raised again as it is.
    """
    site = sites[0]
    traceback = error.__traceback__
    while traceback:
        if traceback.tb_frame.f_code.co_filename == FILENAME and (traceback.tb_lineno or 0) > 0:
            site = sites[traceback.tb_lineno]
        traceback = traceback.tb_next
    if site.reads_feature and not isinstance(error, RuleError | KeyError | RecursionError):
        raise error
    failure = _failure(error, site)
    failure.line = site.line
    return failure


def _failure(error: Exception, site: Site) -> RuleError:
    if isinstance(error, RuleError):
        return _detached(error) if site.reads_feature else error
    if isinstance(error, RecursionError | MemoryError):
        return LimitExceeded("The rule builds a value that is too large or too deeply nested.")
    if site.absent and isinstance(error, KeyError | TypeError):
        return site.absent()
    return RuleError(_cause(error, site))


def _detached(error: RuleError) -> RuleError:
    """Return a copy of a feature's error, which may be raised again for another rule at another line."""
    error.__traceback__ = None  # Or this rule's frames would be read as the next one's.
    copy = type(error).__new__(type(error), *error.args)
    vars(copy).update(vars(error))
    return copy


def _cause(error: Exception, site: Site) -> str:
    message = excerpt(str(error))
    if isinstance(error, ZeroDivisionError):
        return "Division by zero."
    if isinstance(error, OverflowError):
        return "A number or a date is too large."
    if isinstance(error, AttributeError):
        return f"A value of type '{type(error.obj).__name__}' has no .{error.name}."
    if isinstance(error, NameError) and (variable := _UNASSIGNED.search(message)):
        return f"The variable '{variable[1]}' is used before it is given a value."
    if isinstance(error, TypeError) and site.callee and _BAD_ARGUMENTS.match(message):
        return f"{site.callee}() was given the wrong arguments."
    return message.removesuffix(".") + "."
