"""Reads a model's reply as the lines of a rule, each with its explanation."""

import re
from typing import NamedTuple

from core.errors import InvalidValue
from core.storable_json import read_json
from rules.ai.provider import Reply


class Unreadable(Exception):
    """The model's reply cannot be read. The message is written for the model, which is asked to try again."""


class DraftLine(NamedTuple):
    number: int
    source: str
    explanation: str


def read_lines(reply: Reply) -> list[DraftLine]:
    if reply.is_cut_off:
        raise Unreadable("The reply was cut off before its end; write a shorter one.")
    # Models wrap the object in a code fence or in prose, whatever they are told.
    text = reply.text[reply.text.find("{") : reply.text.rfind("}") + 1]
    try:
        pairs = [(item["code"], item["explanation"]) for item in read_json(text)["lines"]]
    except (InvalidValue, KeyError, TypeError):
        pairs = []
    if not pairs or not all(isinstance(part, str) for pair in pairs for part in pair):
        raise Unreadable("The reply is not a JSON object of the form that was asked for.")
    if any(code.strip() and not explanation.strip() for code, explanation in pairs):
        raise Unreadable("A line has no explanation.")
    sources = [(source, explanation) for code, explanation in pairs for source in re.split(r"\r\n?|\n", code.rstrip())]
    return [DraftLine(number, source, explanation.strip()) for number, (source, explanation) in enumerate(sources, 1)]
