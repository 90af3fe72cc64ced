"""Small pieces of HTML that both templates and list columns use. Each escapes what it is given."""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.utils.dateformat import format as format_date
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from core.times import write_time

NOTHING = SafeString('<span class="muted">—</span>')

_JSON_TOKENS = re.compile(
    r'(?P<field>"(?:[^"\\]|\\.)*"(?=:))|(?P<string>"(?:[^"\\]|\\.)*")'
    r"|(?P<number>-?\d[\d.e+-]*)|(?P<keyword>true|false|null)"
)


def icon(name: str) -> SafeString:
    return format_html('<span class="material-symbols-outlined" aria-hidden="true">{}</span>', name)


def badge(text: object, tone: str = "plain") -> SafeString:
    """Return the text as a coloured badge. The tones are plain, good, warn, bad, info and brand."""
    return format_html('<span class="badge {}">{}</span>', tone, text)


def captioned(text: object, caption: object) -> SafeString:
    return format_html('<span class="name">{}</span><span class="caption">{}</span>', text, caption or "")


def mono(text: object) -> SafeString:
    return format_html("<code>{}</code>", text)


def moment(value: datetime | None, pattern: str = "j M Y, H:i") -> SafeString:
    if value is None:
        return NOTHING
    return format_html('<time datetime="{0}" title="{0}">{1}</time>', write_time(value), format_date(value, pattern))


def exact_moment(value: datetime | None) -> SafeString:
    return moment(value, "j M Y, H:i:s")


def in_words(name: str) -> str:
    return name.replace("_", " ")


def highlighted(text: str, tokens: re.Pattern[str]) -> SafeString:
    """Return the text with each match in a span, whose class comes from the name of the group that matched."""

    def pieces() -> Iterator[tuple[str]]:
        end = 0
        for token in tokens.finditer(text):
            yield (text[end : token.start()],)
            yield (format_html('<span class="tok-{}">{}</span>', token.lastgroup, token.group()),)
            end = token.end()
        yield (text[end:],)

    return format_html_join("", "{}", pieces())


def indented_json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False)


def json_markup(value: Any) -> SafeString:
    return highlighted(indented_json(value), _JSON_TOKENS)
