"""Asks an AI provider to draft a rule. No rule is saved, and only an audit entry is kept."""

import hashlib
import threading
import uuid
from dataclasses import dataclass
from typing import NamedTuple

from accounts.services.changes import change
from audit.models import AuditEntry, Subject
from audit.services.trail import record
from core.actor import Actor
from core.errors import NotFound, Rejected, Unavailable
from core.permissions import Permission
from rules.ai import prompts
from rules.ai.provider import Message, complete
from rules.ai.replies import DraftLine, Unreadable, read_lines
from rules.engine import Problem, Verdict
from rules.models import AiSettings, Lane, Rule
from rules.models.ai import PROVIDER
from rules.services.checking import Review, logic_verify, review_of
from rules.services.rules import read_lane

MODES = {"create": Permission.CREATE_RULE, "edit": Permission.MODIFY_RULE}
REPAIRS = 2
EXCERPT_LENGTH = 240

# A draft holds a web thread for as long as the provider takes, so they must not all be able to wait at once.
_draft_slots = threading.BoundedSemaphore(3)


@dataclass(frozen=True)
class Draft:
    generation_id: str
    logic: str
    lines: list[DraftLine]  # the explained ones: all that are not blank
    review: Review
    was_repaired: bool

    @property
    def is_applyable(self) -> bool:
        return self.review.verdict.valid


class _Attempt(NamedTuple):
    reply: str
    logic: str
    lines: list[DraftLine]
    verdict: Verdict


def draft_generate(
    actor: Actor,
    *,
    prompt: str,
    mode: str,
    lane: str = Lane.MAIN,
    current_logic: str | None = None,
    current_description: str | None = None,
    rule_id: int | None = None,
) -> Draft:
    """Ask the provider for a rule's logic, let it repair any errors, and return the checked draft."""
    if mode not in MODES:
        raise Rejected("The mode must be create or edit.")
    actor.require(MODES[mode])
    if rule_id is not None:
        rule = Rule.objects.fetch(actor.org_id, pk=rule_id)
        current_logic, current_description = current_logic or rule.logic, current_description or rule.description
    lane, settings = read_lane(lane), AiSettings.of(actor.org_id)
    if not settings.is_ready:
        raise Unavailable("AI drafts are not set up: enable them in the settings, with a model and an API key.")

    current = {"current_logic": current_logic, "current_description": current_description}
    messages = prompts.opening(actor.org_id, request=prompt, mode=mode, lane=lane, **current)
    attempts = _attempt_until_valid(settings, messages, lane)
    _, logic, lines, verdict = attempts[-1]
    explained = [line for line in lines if line.source]
    draft = Draft(str(uuid.uuid4()), logic, explained, review_of(actor.org_id, verdict), len(attempts) > 1)
    with change(actor):
        record(
            actor,
            Subject.AI_DRAFT,
            draft.generation_id,
            "draft_generated",
            name=_excerpt(prompt),
            prompt_hash=hashlib.sha256(prompt.encode()).hexdigest(),
            rule_id=rule_id,
            mode=mode,
            lane=lane,
            provider=PROVIDER,
            model=settings.model,
            validation_status="valid" if draft.is_applyable else "invalid",
            repair_attempted=draft.was_repaired,
            applyable=draft.is_applyable,
        )
    return draft


def draft_apply(actor: Actor, *, generation_id: str, rule_id: int | None = None) -> None:
    """Record that the editor took the draft."""
    with change(actor, Permission.CREATE_RULE if actor.can(Permission.CREATE_RULE) else Permission.MODIFY_RULE) as org:
        generated = AuditEntry.objects.for_org(org.pk).filter(subject=Subject.AI_DRAFT, action="draft_generated")
        if (entry := generated.filter(key=generation_id).first()) is None:
            raise NotFound("Draft not found.")
        if not entry.data["applyable"]:
            raise Rejected("That draft is not a valid rule.")
        actor.require(MODES[entry.data["mode"]])
        rule_id = entry.data["rule_id"] if rule_id is None else rule_id
        if rule_id is not None:
            Rule.objects.fetch(org.pk, pk=rule_id)
        record(actor, Subject.AI_DRAFT, generation_id, "draft_applied", **{**entry.data, "rule_id": rule_id})


def _attempt_until_valid(settings: AiSettings, messages: list[Message], lane: str) -> list[_Attempt]:
    """Return each attempt at a draft. An invalid one is sent back with its errors, at most REPAIRS times."""
    if not _draft_slots.acquire(blocking=False):
        raise Unavailable("Several drafts are being written already; try again in a moment.")
    try:
        attempts = [_attempt(settings, messages, lane)]
        while not attempts[-1].verdict.valid and len(attempts) <= REPAIRS:
            messages = [*messages, *prompts.repair(attempts[-1].reply, attempts[-1].verdict.errors)]
            attempts.append(_attempt(settings, messages, lane))
        return attempts
    finally:
        _draft_slots.release()


def _attempt(settings: AiSettings, messages: list[Message], lane: str) -> _Attempt:
    reply = complete(messages, model=settings.model, api_key=settings.api_key())
    try:
        lines = read_lines(reply)
    except Unreadable as error:
        return _Attempt(reply.text, "", [], Verdict((), (), (), (), (Problem(str(error)),)))
    logic = "\n".join(line.source for line in lines)
    return _Attempt(reply.text, logic, lines, logic_verify(settings.org_id, logic, lane=lane))


def _excerpt(prompt: str) -> str:
    text = " ".join(prompt.split())
    return text if len(text) <= EXCERPT_LENGTH else text[: EXCERPT_LENGTH - 1] + "…"
