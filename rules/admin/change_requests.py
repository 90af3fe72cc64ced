"""The list of change requests, and the page on which one is reviewed."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from core.console.access import actor_of, may
from core.console.buttons import Button
from core.console.forms import reported
from core.console.listing import Empty
from core.console.markup import badge, captioned
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from jobs.models import Job
from rules.admin.preflight import asking_first
from rules.models import Candidate, ChangeRequest, Rule
from rules.services.change_requests import change_request_approve, change_request_reject
from rules.services.checking import logic_error
from rules.services.examples import examples_check

TONES = {"open": "info", "approved": "good", "rejected": "bad"}


def _approval_guard(request: HttpRequest, changes: Sequence[ChangeRequest]) -> AbstractContextManager[None]:
    """Ask first if the impact report found failures, even on decisions too old for preflight."""
    jobs = Job.objects.for_org(actor_of(request).org_id).filter(pk__in=[change.impact_id for change in changes])
    concerns = [
        f"The impact report of this request says that {count:,} of {report['total']:,} events would fail."
        for job in jobs
        if (report := job.result) and (count := report.get("would_fail", report["would_be_refused"]))
    ]
    return asking_first(request, concerns)


@admin.register(ChangeRequest)
class ChangeRequestAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Change requests", "rate_review", 15)
    view_permission = Permission.VIEW_RULES
    buttons = (
        Button(
            "approve",
            "Approve",
            Permission.PROMOTE_RULES,
            change_request_approve,
            "{} was approved, and is in service.",
            applies=lambda change: change.can_be_approved,
            variant="primary",
            confirm="{}: put exactly this text into service, from the next event on?",
            guard=_approval_guard,
        ),
    )

    intro = "Logic that waits for a second person. The rule serves as it is until then."
    empty = Empty("No change requests yet", "To open one, edit a rule and choose Request a change.")
    list_display = ["change", "state", "traffic_share", "author", "created_at"]
    list_filter = ["status"]
    search_fields = ["rule_name", "reason", "author"]
    search_help_text = "Search rules, reasons, authors"
    in_site_search = False
    change_form_template = "rules/change_request.html"

    @admin.display(description="rule", ordering="rule_name")
    def change(self, change: ChangeRequest) -> str:
        return captioned(change.rule_name, change.reason)

    @admin.display(description="status")
    def state(self, change: Any) -> str:
        if change.is_open and change.is_outdated:
            return badge("Out of date", "warn")
        return badge(change.get_status_display(), TONES[change.status])

    @admin.display(description="for")
    def traffic_share(self, change: ChangeRequest) -> str:
        return f"{change.traffic_percent}% of transactions" if change.traffic_percent else "All traffic"

    def get_queryset(self, request: HttpRequest) -> Any:
        by_state = super().get_queryset(request).alias(is_waiting=Q(status=ChangeRequest.Status.OPEN))
        return by_state.order_by("-is_waiting", "-id")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        actor = actor_of(request)
        rules = Rule.objects.for_org(actor.org_id).in_bulk({change.rule_id for change in rows})
        for change in rows:
            change.present_rule = rule = rules.get(change.rule_id)
            change.is_outdated = rule is None or rule.revision != change.base_revision
            change.is_own = change.author_user_id == actor.user_id
            change.can_be_approved = False  # only its own page looks far enough to say yes

    def fetch(self, request: HttpRequest, object_id: int) -> Any:
        change = super().fetch(request, object_id)
        if change.is_open and not change.is_outdated:
            change.fault = logic_error(change.org_id, change.logic, lane=change.present_rule.lane)
            change.checks = [] if change.fault else examples_check(change.present_rule, change.logic)
            change.failures = sum(not check.passes for check in change.checks)
            change.can_be_approved = not (change.is_own or change.fault or change.failures)
        return change

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {
            "change": obj,
            "badges": self.state(obj),
            "candidate": Candidate.live(obj.org_id).filter(rule_id=obj.rule_id).first(),
            "may_reject": obj.is_open and self._may_reject(request, obj),
        }

    def get_urls(self) -> list[Any]:
        return [*super().get_urls(), self.route("<int:object_id>/reject/", require_POST(self.reject), "reject")]

    def reject(self, request: HttpRequest, object_id: int) -> HttpResponse:
        change = self.fetch(request, object_id)
        if not self._may_reject(request, change):
            raise PermissionDenied
        with reported(request):
            change_request_reject(actor_of(request), change.pk, reason=request.POST.get("reason", ""))
            messages.success(request, f"{change} was {'withdrawn' if change.is_own else 'rejected'}.")
        return redirect(self.url("change", change.pk))

    def _may_reject(self, request: HttpRequest, change: Any) -> bool:
        return change.is_own or may(request, Permission.PROMOTE_RULES)
