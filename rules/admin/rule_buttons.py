"""A rule's lifecycle, as buttons. They expect rules that have been through `prepare_rules`."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from core.console.buttons import Button, delete_button
from core.permissions import Permission
from rules.admin.preflight import preflight_guard
from rules.models import Candidate, RuntimeSettings, Status
from rules.services import candidates, lifecycle

SHADOW, ROLLOUT = Candidate.Kind.SHADOW, Candidate.Kind.ROLLOUT
IMPACT = "promotion_impact"


def prepare_rules(org_id: int, rules: Iterable[Any]) -> None:
    """Set each rule's live `candidate`, and `needs_approval`, which says whether serving takes a change request."""
    needs_approval = RuntimeSettings.of(org_id).approval_required
    live = {candidate.rule_id: candidate for candidate in Candidate.live(org_id)}
    for rule in rules:
        rule.candidate, rule.needs_approval = live.get(rule.pk), needs_approval


def _is(*statuses: Status) -> Callable[[Any], bool]:
    return lambda rule: rule.status in statuses and rule.candidate is None


def _serving(applies: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda rule: applies(rule) and not rule.needs_approval


def _candidate_buttons(kind: Candidate.Kind) -> list[Button]:
    def applies(rule: Any) -> bool:
        return rule.candidate is not None and rule.candidate.kind == kind

    return [
        Button(
            f"promote-{kind}",
            f"Promote the {kind}",
            Permission.PROMOTE_RULES,
            partial(candidates.candidate_promote, kind=kind),
            "{} now serves the new logic to all traffic.",
            applies=_serving(applies),
            variant="primary",
            confirm=f"Make the {kind}'s logic the logic of {{}}, and serve it to all traffic?",
            preview=IMPACT,
            guard=preflight_guard,
        ),
        Button(
            f"end-{kind}",
            f"End the {kind}",
            candidates.PERMISSIONS[kind],
            partial(candidates.candidate_remove, kind=kind),
            f"The {kind} of {{}} has ended.",
            applies=applies,
            confirm=f"End the {kind} of {{}}? Its logic and its results are discarded, and the rule stays as it is.",
        ),
    ]


BUTTONS = (
    *_candidate_buttons(SHADOW),
    *_candidate_buttons(ROLLOUT),
    Button(
        "promote",
        "Promote",
        Permission.PROMOTE_RULES,
        lifecycle.rule_promote,
        "{} is in service.",
        applies=_serving(_is(Status.DRAFT)),
        variant="primary",
        confirm="Put {} into service? That holds from the next event on.",
        preview=IMPACT,
        guard=preflight_guard,
        in_bulk=True,
    ),
    Button(
        "resume",
        "Resume",
        Permission.PROMOTE_RULES,
        lifecycle.rule_resume,
        "{} is in service again.",
        applies=_serving(_is(Status.PAUSED)),
        confirm="Put {} back into service? That holds from the next event on.",
        preview=IMPACT,
        guard=preflight_guard,
        in_bulk=True,
    ),
    Button(
        "pause",
        "Pause",
        Permission.PAUSE_RULES,
        lifecycle.rule_pause,
        "{} is paused.",
        applies=_is(Status.ACTIVE),
        confirm="Take {} out of service until it is resumed?",
        in_bulk=True,
    ),
    Button(
        "archive",
        "Archive",
        Permission.MODIFY_RULE,
        lifecycle.rule_archive,
        "{} is archived.",
        applies=_is(Status.DRAFT, Status.ACTIVE, Status.PAUSED),
        confirm="Archive {}? An archived rule does not serve, and comes back only by a rollback.",
        in_bulk=True,
    ),
    delete_button(
        Permission.DELETE_RULE,
        lifecycle.rule_delete,
        "That cannot be undone. Past decisions keep their results.",
        applies=_is(*Status),
        in_bulk=True,
    ),
)
