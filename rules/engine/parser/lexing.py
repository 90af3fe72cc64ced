"""Finds the references in a rule, and replaces them with placeholders so that Python can parse the text.

The masked text is ASCII. References, strings and unusual names are replaced by numbered placeholders, and every
character remembers where it came from. So Python's parser has nothing to warn about, and nothing on which its versions
differ.
"""

import ast
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum

from rules.engine.errors import Problem, excerpt
from rules.engine.parser.source import NEWLINE, Source

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_DIGITS = r"[0-9][0-9_]*"
_TOKEN = re.compile(
    rf"""
      (?P<newline> \r\n | \r | \n )
    | (?P<comment> \#[^\r\n]* )
    | (?P<string> (?P<prefix>[RrUuBbFf]{{0,2}})
        (?: (?P<triple>'{{3}}|"{{3}}) (?:\\.|[^\\])*? (?:(?P<triple_end>(?P=triple))|\\?\Z)
          | (?P<quote>['"]) (?:\\\r\n|\\.|(?!(?P=quote))[^\\\r\n])* (?P<quote_end>(?P=quote))? ) )
    | (?P<field> \${_NAME} (?:\.{_NAME}\b(?![ \t]*\())* )
    | (?P<list> @{_NAME} )
    | (?P<outcome> !{_NAME} )
    | (?P<feature> stat\[{_NAME}\.{_NAME}\] )
    | (?P<number> 0[xX][0-9a-fA-F_]+ | 0[bBoO][0-9_]+
        | (?:{_DIGITS}(?:\.(?:{_DIGITS})?)? | \.{_DIGITS}) (?:[eE][-+]?{_DIGITS})? [jJ]? )
    | (?P<name> [A-Za-z_\x80-\U0010ffff] [A-Za-z0-9_\x80-\U0010ffff]* )
    | (?P<plain> != | [ \t\f]+ | (?!&&|\|\|) [-+*/%&|^~<>=()\[\]{{}},:;.\\] )
    | (?P<stray> && | \|\| | . )
    """,
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_UNSTORABLE = re.compile(r"[\0\ud800-\udfff]")
_ESCAPE = re.compile(r"\\([0-7]{1,3}|.)", re.DOTALL)
_BYTE_ORDER_MARK = "\ufeff"
_ADVICE_BY_CHARACTER = {
    "$": 'Write a field name straight after the `$`, as in `$amount`; for other names write `t["first-name"]`.',
    "@": "Write a list name straight after the `@`, as in `@BlockedCards`.",
    "!": "Write an outcome straight after the `!`, as in `!HOLD`; to negate a condition write `not`.",
    "&&": "Write `and` in place of `&&`.",
    "||": "Write `or` in place of `||`.",
    **dict.fromkeys("\u2018\u2019\u201c\u201d", "Write a straight quotation mark in place of this curly one."),
}


class ReferenceKind(Enum):
    FIELD = "field"
    LIST = "list"
    OUTCOME = "outcome"
    FEATURE = "feature"


@dataclass(frozen=True, slots=True)
class Reference:
    """One mention of a field, list, outcome or feature, with its offsets in the text."""

    kind: ReferenceKind
    name: str
    written: str
    start: int
    end: int


class Masked:
    """A rule's text, ready for Python's parser unless there are `problems`.

    `_7` in it stands for `names[7]`, and `"7,"` for `strings[7]`. Its nth character came from the span of the source
    that runs from `starts[n]` to `ends[n]`.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.names: list[Reference | str] = []
        self.strings: list[str] = []
        self.starts: list[int] = []
        self.ends: list[int] = []
        self.problems: list[Problem] = []
        self._pieces: list[str] = []
        if unstorable := _UNSTORABLE.search(source.text):
            self._refuse(_unexpected(unstorable[0]), *unstorable.span())
        for token in _TOKEN.finditer(source.text, source.text.startswith(_BYTE_ORDER_MARK)):
            self._take(token)
        self._replace("\n", len(source.text), len(source.text))
        self.text = "".join(self._pieces)
        self.references = [name for name in self.names if isinstance(name, Reference)]

    def mentions(self, kind: ReferenceKind) -> dict[str, Reference]:
        """Return the first mention of each name of that kind, in order of appearance."""
        first: dict[str, Reference] = {}
        for reference in self.references:
            if reference.kind is kind:
                first.setdefault(reference.name, reference)
        return first

    def _take(self, token: re.Match[str]) -> None:
        text, (start, end) = token[0], token.span()
        match token.lastgroup:
            case "plain":
                self._keep(text, start)
            case "newline":
                self._replace("\n", start, start)
            case "comment":
                self._replace(" ", start, start)
            case "number":
                self._keep(text, start)
                self._replace(" ", end, end)  # Python warns about `5and`.
            case "string":
                self._take_string(token)
            case "name":
                self._take_name(text, start)
            case "stray":
                self._refuse(_unexpected(text), start, end)
            case group:
                kind = ReferenceKind(group)
                name = text[len("stat[") : -1] if kind is ReferenceKind.FEATURE else text[1:]
                name = name.upper() if kind is ReferenceKind.OUTCOME else name
                self._add_placeholder(Reference(kind, name, text, start, end), start, end)

    def _take_name(self, text: str, start: int) -> None:
        if text.isascii() and not text.startswith("_"):
            self._keep(text, start)
        elif not text.isidentifier():
            at = next(n for n, character in enumerate(text) if not ("a" * bool(n) + character).isidentifier())
            self._refuse(_unexpected(text[at]), start + at, start + at + 1)
        elif self.names and isinstance(last := self.names[-1], Reference) and last.end == start:
            advice = 'A reference is written in ASCII letters, digits and `_`. For other fields write `t["name"]`.'
            self._refuse(advice, last.start, start + len(text))
        else:
            self._add_placeholder(unicodedata.normalize("NFKC", text), start, start + len(text))

    def _take_string(self, token: re.Match[str]) -> None:
        prefix = token["prefix"].lower()
        if not (token["triple_end"] or token["quote_end"]):
            self._refuse("This string has no closing quotation mark.", *token.span())
        elif prefix not in ("", "r", "u"):
            advice = "Rules have no f-strings or bytes. Write a plain string, and join text with `+` and `str()`."
            self._refuse(advice, *token.span())
        elif not _UNSTORABLE.search(token[0]):  # That is reported once, for the whole text.
            try:
                self.strings.append(_string_value(token[0], raw=prefix == "r"))
            except SyntaxError:
                advice = 'This string has an escape that cannot be read. Double the `\\`, or write `r"..."`.'
                self._refuse(advice, *token.span())
            else:
                self._replace(f'"{len(self.strings) - 1},"', *token.span())

    def _add_placeholder(self, name: Reference | str, start: int, end: int) -> None:
        if self._pieces and not self._pieces[-1].isspace():
            self._replace(" ", start, start)
        self._replace(f"_{len(self.names)}", start, end)
        self._replace(" ", end, end)
        self.names.append(name)

    def _keep(self, text: str, start: int) -> None:
        self._pieces.append(text)
        self.starts += range(start, start + len(text))
        self.ends += range(start + 1, start + len(text) + 1)

    def _replace(self, text: str, start: int, end: int) -> None:
        self._pieces.append(text)
        self.starts += [start] * len(text)
        self.ends += [end] * len(text)

    def _refuse(self, message: str, start: int, end: int) -> None:
        self.problems.append(self.source.problem(message, start, end))


def _unexpected(text: str) -> str:
    if text in _ADVICE_BY_CHARACTER:
        return _ADVICE_BY_CHARACTER[text]
    shown = f"`{excerpt(text)}`" if text.isprintable() else unicodedata.name(text, "").lower()
    return f"The character {shown} (U+{ord(text):04X}) cannot be used here. Remove it.".replace("  ", " ")


def _string_value(literal: str, *, raw: bool) -> str:
    literal = NEWLINE.sub("\n", literal)
    return str(ast.literal_eval(literal if raw else _ESCAPE.sub(_plain_escape, literal)))


def _plain_escape(escape: re.Match[str]) -> str:
    """Return an escape with the same meaning that Python accepts silently. It warns about `\\d` and `\\777`."""
    body = escape[1]
    if body[0] in "01234567":
        return f"\\u{int(body, 8):04x}"
    return escape[0] if body in "\n\\'\"abfnrtvxNuU" else "\\" + escape[0]
