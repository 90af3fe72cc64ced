from typing import Any, NamedTuple

from django.urls import reverse

from accounts.models import User
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from evaluation.models import Decision, Marking
from rules.models import Rule, Status


class FirstStep(NamedTuple):
    title: str
    text: str
    is_done: bool
    permission: Permission
    url_name: str
    action: str

    @property
    def url(self) -> str:
        return reverse(f"admin:{self.url_name}")


@route("first_steps", "first-steps/")
class FirstSteps(Fragment):
    """The checklist for getting started. It has the steps that this user may take, until all of them are done."""

    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.OVERVIEW, "Getting started", 0)
    template_name = "evaluation/first_steps.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rules = Rule.objects.for_org(self.org_id)
        steps = [
            FirstStep(
                "Write a rule",
                "Test it on an event as you type.",
                rules.exists(),
                Permission.CREATE_RULE,
                "rules_rule_add",
                "New rule",
            ),
            FirstStep(
                "Put it into service",
                "A rule decides nothing until it is promoted.",
                rules.filter(status=Status.ACTIVE).exists(),
                Permission.PROMOTE_RULES,
                "rules_rule_changelist",
                "See the rules",
            ),
            FirstStep(
                "Send an event",
                "Your service posts it to /api/v2/evaluate with an API key.",
                Decision.objects.for_org(self.org_id).exists(),
                Permission.MANAGE_API_KEYS,
                "accounts_key_add",
                "New key",
            ),
            FirstStep(
                "Label a decision",
                "Saying what turned out to be fraud is how rules get their scores.",
                Marking.standing(self.org_id).exists(),
                Permission.CREATE_LABEL,
                "evaluation_decision_changelist",
                "See the decisions",
            ),
            FirstStep(
                "Invite a colleague",
                "Roles say who may write rules and who may promote them.",
                User.objects.for_org(self.org_id).exclude(email=self.actor.name).exists(),
                Permission.CREATE_USER,
                "accounts_user_add",
                "Invite",
            ),
        ]
        allowed = [step for step in steps if self.actor.can(step.permission)]
        return {"steps": [] if all(step.is_done for step in allowed) else allowed}
