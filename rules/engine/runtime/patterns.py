"""The regular expressions of `matches`."""

import re
from typing import Any

import re2

from rules.engine.errors import LimitExceeded, excerpt
from rules.engine.limits import MAX_PATTERN_BYTES, MAX_PATTERN_INSTRUCTIONS, MAX_PATTERN_STEPS

_OPTIONS = re2.Options()
_OPTIONS.max_mem = MAX_PATTERN_BYTES
_OPTIONS.log_errors = False
_OPTIONS.never_capture = True

# A Unicode class compiles to a thousand instructions, of which a search follows only a few at any byte.
_UNICODE_CLASS = re.compile(r"\\[pP](\{\^?\w+\}|\w)")
_UNICODE_COST_FACTOR = 8


class Pattern:
    """A compiled RE2 pattern. Text that is not one raises ValueError."""

    __slots__ = ("_search", "_steps", "instructions")

    def __init__(self, text: str) -> None:
        try:
            compiled = re2.compile(_encode(text), _OPTIONS)
        except re2.error as error:
            raise ValueError(excerpt(error.args[0].decode(errors="replace"))) from None
        self._search = compiled.search
        self.instructions: int = compiled.programsize
        self._steps = self.instructions
        if (simpler := _UNICODE_CLASS.sub(r"\\w", text)) != text:
            self._steps = min(self._steps, Pattern(simpler).instructions * _UNICODE_COST_FACTOR)

    def occurs_in(self, text: Any) -> bool:
        if type(text) is not str:
            raise TypeError(f"matches() needs a string to search, not '{type(text).__name__}'")
        encoded = _encode(text)
        # A search cannot be interrupted, and at worst takes a step for every instruction at every byte.
        if len(encoded) * self._steps > MAX_PATTERN_STEPS:
            raise LimitExceeded("The text is too long to search with so complex a pattern.")
        return self._search(encoded) is not None


class Patterns:
    """Compiles the patterns of one rule. They share a size limit, so that compiling them all is quick."""

    def __init__(self) -> None:
        self._compiled: dict[str, Pattern] = {}
        self._instructions_left = MAX_PATTERN_INSTRUCTIONS

    def compile(self, text: str) -> Pattern:
        """Return the compiled pattern, or raise ValueError with the reason."""
        if text not in self._compiled:
            if self._instructions_left <= 0:
                raise ValueError("the rule's patterns are too large together")
            try:
                self._compiled[text] = Pattern(text)
            except ValueError as error:
                if "too large" in str(error):  # RE2 did the work before it gave up.
                    self._instructions_left -= MAX_PATTERN_INSTRUCTIONS // 4
                raise
            self._instructions_left -= self._compiled[text].instructions
        return self._compiled[text]


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
