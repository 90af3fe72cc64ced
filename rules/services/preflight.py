"""Tries a change on recent decisions before it is committed. The evaluation app does the trying."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, cast

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.errors import Conflict
from core.permissions import Permission
from rules.models import PreflightMode, RuntimeSettings
from rules.models.policy import PolicyDocument
from rules.services.publishing import document_at, document_now, is_publishing_once
from rules.signals import preflight_requested

NAMES_AUDITED = 20


@dataclass(frozen=True)
class PreflightResult:
    """What a change would do to recent decisions. Only failures that the change itself brings are counted."""

    checked: int = 0
    would_fail: int = 0
    error: str | None = None  # of the newest decision that would fail; it may quote the event
    failing: list[str] = field(default_factory=list)  # the rules and fields at fault, in words
    warnings: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        return f"{self.would_fail:,} of the newest {self.checked:,} decisions would fail with this change."

    @property
    def concerns(self) -> list[str]:
        """What the person who makes the change should be told."""
        return ([f"{self.summary} {self.error}"] if self.would_fail else []) + self.warnings

    def as_json(self) -> dict[str, Any]:
        return {"checked": self.checked, "would_fail": self.would_fail, "error": self.error}


@dataclass
class PreflightRun:
    """Has its result once the `preflight` block has ended."""

    result: PreflightResult = field(default_factory=PreflightResult)


class PreflightBlocked(Conflict):
    """The change would fail on recent decisions, and the organisation blocks such changes."""

    def __init__(self, result: PreflightResult) -> None:
        super().__init__(f"{result.summary} {result.error} It was not made. To make it anyway, force it.")
        self.result = result
        self.facts = {"preflight": result.as_json()}


_running: ContextVar[PreflightRun | None] = ContextVar("running", default=None)


@contextmanager
def preflight(actor: Actor, *, force: bool = False, any_change: bool = False) -> Iterator[PreflightRun]:
    """Make the block one transaction, and try all that it changed, once, at its end.

    It is tried if it put logic into service or changed a field type or an active feature or, with `any_change`, if it
    changed the policy at all. Under the setting `block`, a failure undoes it and raises PreflightBlocked, unless it is
    forced. Inside another such block this does nothing, since the outer one tries the whole.
    """
    if run := _running.get():
        yield run
        return
    run = PreflightRun()
    with change(actor) as org:
        before = _document(org.pk)
        token = _running.set(run)
        try:
            yield run
        finally:
            _running.reset(token)
        after = _document(org.pk)
        if after != before and (any_change or _needs_trying(before, after)):
            [(_, result)] = preflight_requested.send(Organisation, org_id=org.pk, before=before, after=after)
            run.result = cast("PreflightResult", result)
        if run.result.would_fail and PreflightMode.BLOCK in (before.get("preflight"), after.get("preflight")):
            if not force:
                raise PreflightBlocked(run.result)
            _audit_force(actor, run.result)


@contextmanager
def change_with_preflight(actor: Actor, *permissions: Permission) -> Iterator[Organisation]:
    """Open a `change` that honours the setting `block`. To force it or to see its result, call it in `preflight`."""
    with change(actor, *permissions) as org:
        must_try = _running.get() is None and RuntimeSettings.of(org.pk).preflight == PreflightMode.BLOCK
        with preflight(actor) if must_try else nullcontext():
            yield org


def _document(org_id: int) -> PolicyDocument:
    return document_now(org_id) if is_publishing_once() else document_at(org_id)


def _needs_trying(before: PolicyDocument, after: PolicyDocument) -> bool:
    def in_service(document: PolicyDocument) -> set[object]:
        return {*map(tuple, document["main"]), *map(tuple, document["allowlist"]), *document["rollout"]}

    inputs_differ = before["casts"] != after["casts"] or before["features"] != after["features"]
    return inputs_differ or not in_service(after) <= in_service(before)


def _audit_force(actor: Actor, result: PreflightResult) -> None:
    # The error is left out, since it may quote an event and the trail can never be erased.
    details = f"{result.summary} At fault: {', '.join(result.failing[:NAMES_AUDITED])}."
    counts = {"checked": result.checked, "would_fail": result.would_fail}
    record(actor, Subject.SETTINGS, "preflight", "forced", name="Preflight", details=details, **counts)
