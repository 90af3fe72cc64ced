"""Rule logic, statuses and outcomes as HTML."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import product, zip_longest
from typing import NamedTuple

from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from core.console.access import actor_of
from core.console.markup import badge, highlighted
from rules.models import Candidate, Outcome, RuntimeSettings

STATUS_TONES = {"active": "good", "draft": "info", "paused": "warn"}
LONGEST_COMPARED_LINE = 400
MOST_PAIRS_COMPARED = 100

_TOKENS = re.compile(
    r"""(?P<comment>\#.*)|(?P<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|(?P<field>\$[\w.]+)|(?P<list>@\w+)"""
    r"|(?P<outcome>![A-Za-z_]\w*)|(?P<feature>\bstat\[[\w.]+\])|(?P<number>\b\d[\d_.]*)"
    r"|(?P<keyword>\b(?:if|elif|else|for|in|is|not|and|or|return|pass|break|continue|True|False|None)\b)"
)
_WORDS = re.compile(r"\w+|\W")


def logic_markup(logic: str) -> SafeString:
    return highlighted(logic, _TOKENS)


def status_badge(status: str) -> SafeString:
    """Return the badge for a rule's or a feature's status."""
    return badge(status.capitalize(), STATUS_TONES.get(status, "plain"))


def candidate_badge(candidate: Candidate | None) -> SafeString:
    if candidate is None:
        return SafeString()
    return badge(f"Rollout {candidate.traffic_percent}%" if candidate.traffic_percent else "Shadow", "brand")


def outcome_badge(request: HttpRequest, name: str | None) -> SafeString:
    """Return an outcome's badge: red for the most severe, green for the neutral one and amber for the rest.

    The colours are looked up once for each request, in two queries.
    """
    if name is None:
        return SafeString('<span class="muted">No match</span>')
    if "outcome_tones" not in vars(request):
        org_id = actor_of(request).org_id
        tones = {each.name: "bad" if each.rank == 1 else "warn" for each in Outcome.objects.for_org(org_id)}
        vars(request)["outcome_tones"] = tones | {RuntimeSettings.of(org_id).neutral_outcome: "good"}
    return badge(name, vars(request)["outcome_tones"].get(name, "plain"))


class Side(NamedTuple):
    number: int | None
    text: SafeString
    tone: str


def side_by_side(before: str, after: str) -> Iterator[tuple[Side, Side]]:
    """Yield the lines of both texts in pairs, with the words that differ marked."""
    old, new = before.splitlines(), after.splitlines()
    for kind, old_start, old_end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        lefts, rights = range(old_start, old_end), range(new_start, new_end)
        for left, right in zip_longest(lefts, rights) if kind == "equal" else _aligned(old, new, lefts, rights):
            removed, added = "" if left is None else old[left], "" if right is None else new[right]
            if kind == "equal":
                yield _side(left, logic_markup(removed), ""), _side(right, logic_markup(added), "")
            else:
                was, now = _marked(removed, added)
                yield _side(left, was, "bad"), _side(right, now, "good")


def _aligned(old: list[str], new: list[str], lefts: range, rights: range) -> Iterator[tuple[int | None, int | None]]:
    """Pair each changed line with the one most like it, so that a comment added above does not hide a small edit."""
    if not 1 < len(lefts) * len(rights) <= MOST_PAIRS_COMPARED:
        yield from zip_longest(lefts, rights)
        return

    def likeness(pair: tuple[int, int]) -> float:
        return SequenceMatcher(None, _WORDS.findall(old[pair[0]]), _WORDS.findall(new[pair[1]])).quick_ratio()

    left, right = max(product(lefts, rights), key=likeness)
    yield from _aligned(old, new, range(lefts.start, left), range(rights.start, right))
    yield left, right
    yield from _aligned(old, new, range(left + 1, lefts.stop), range(right + 1, rights.stop))


def _side(index: int | None, text: SafeString, tone: str) -> Side:
    return Side(None, text, "") if index is None else Side(index + 1, text, tone)


def _marked(removed: str, added: str) -> tuple[SafeString, SafeString]:
    if not (removed and added) or max(len(removed), len(added)) > LONGEST_COMPARED_LINE:
        return logic_markup(removed), logic_markup(added)
    old, new = _WORDS.findall(removed), _WORDS.findall(added)
    changes = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()

    def joined(tag: str, runs: list[tuple[str, list[str]]]) -> SafeString:
        texts = [(kind, "".join(words)) for kind, words in runs if words]
        pieces = (text if kind == "equal" else format_html("<{0}>{1}</{0}>", tag, text) for kind, text in texts)
        return format_html_join("", "{}", ((piece,) for piece in pieces))

    return (
        joined("del", [(kind, old[start:end]) for kind, start, end, _, _ in changes]),
        joined("ins", [(kind, new[start:end]) for kind, _, _, start, end in changes]),
    )
