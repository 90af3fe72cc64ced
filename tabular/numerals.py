"""Recognises the ways to write a number, with either decimal mark."""

import re

MARKS = (".", ",")
MAX_DIGITS = 15
# The typographic minus, no-break spaces, the Swiss apostrophe and full-width digits.
PLAIN_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,"}
)
NOT_DIGIT = re.compile(r"\D")
# A leading zero or a telephone number's plus would be lost.
CODE = re.compile(r"[-+]?0\d|\+\d{7,}$")


def _grammar(mark: str, thousands: str) -> re.Pattern[str]:
    return re.compile(
        rf"""
        (?P<sign>[-+]?)
        (?=[{mark}]?\d)
        (?P<whole>
            \d*
            | [1-9]\d{{0,2}} (?P<gap>[{thousands}\ ']) \d{{3}} (?:(?P=gap)\d{{3}})*
            | [1-9]\d? (?:,\d\d)+ ,\d{{3}} (?!,)  # lakhs and crores
        )
        (?:[{mark}](?P<fraction>\d+))?
        (?P<exponent>[eE][-+]?\d{{1,4}})?
        """,
        re.ASCII | re.VERBOSE,
    )


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def plain_spelling(cell: str, mark: str) -> str | None:
    """Return the number as Python would write it, or None if with this decimal mark the cell is not a number."""
    if not cell.isascii():
        cell = cell.translate(PLAIN_SIGNS)
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    elif cell.endswith("-"):
        cell = f"-{cell[:-1]}"
    found = GRAMMARS[mark].fullmatch(cell)
    if not found or (mark == "," and "," in found["whole"]):
        return None
    whole = found["whole"] if found["whole"].isdigit() else NOT_DIGIT.sub("", found["whole"]) or "0"
    fraction = f".{found['fraction']}" if found["fraction"] else ""
    return f"{found['sign']}{whole}{fraction}{found['exponent'] or ''}"


def is_whole(plain: str) -> bool:
    return plain.lstrip("-+").isdigit()


def is_code(plain: str) -> bool:
    """Return whether reading these digits as a number would lose some of them."""
    if CODE.match(plain):
        return True
    return len(plain) > MAX_DIGITS and len(NOT_DIGIT.sub("", plain.lower().partition("e")[0]).lstrip("0")) > MAX_DIGITS
