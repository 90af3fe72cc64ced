from contextlib import AbstractContextManager
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from core.console.access import actor_of, may_any
from core.console.filters import ChoiceFilter
from core.console.forms import posted
from core.console.listing import Empty
from core.console.markup import captioned, moment
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.errors import NotFound
from core.permissions import Permission
from rules.admin.editor import completions
from rules.admin.markup import candidate_badge, status_badge
from rules.admin.preflight import asking_first
from rules.admin.rule_buttons import BUTTONS, prepare_rules
from rules.admin.rule_form import NewRuleForm, RuleForm, allowed_destinations, seen_in, seen_values
from rules.models import Candidate, Lane, Mode, Rule, RuntimeSettings, Status
from rules.services import rules
from rules.services.editing import Stale, rule_as_seen
from rules.services.revisions import last_known


class ExperimentFilter(ChoiceFilter):
    title = "experiment"
    parameter_name = "experiment"

    def options(self, org_id: int) -> Any:
        return Candidate.Kind.choices

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(pk__in=Candidate.live(self.org_id).filter(kind=value).values("rule_id"))


@admin.register(Rule)
class RuleAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Rules", "rule", 10)
    view_permission = Permission.VIEW_RULES
    add_permission = Permission.CREATE_RULE
    reorder_permission = Permission.REORDER_RULES
    buttons = BUTTONS

    add_label = "New rule"
    empty = Empty("No rules yet", "A rule reads an event and returns an outcome. It is a draft until you promote it.")
    list_display = ["rule", "state", "lane", "recent_hits", "last_changed"]
    list_filter = ["status", "lane", ExperimentFilter]
    list_per_page = 200
    search_fields = ["name", "description", "logic"]
    search_help_text = "Search names, descriptions, logic"
    change_list_template = "rules/rule_list.html"
    change_form_template = "rules/rule.html"

    @admin.display(ordering="name")
    def rule(self, rule: Rule) -> str:
        return captioned(rule.name, rule.description)

    @admin.display(description="status", ordering="status")
    def state(self, rule: Any) -> str:
        return format_html(
            '<span class="unbroken">{}{}</span>', status_badge(rule.status), candidate_badge(rule.candidate)
        )

    @admin.display(description="hits in 24 hours")
    def recent_hits(self, rule: Rule) -> str:
        """Return a placeholder for the hit count. A fragment fills it in, since decisions belong to a higher app."""
        return format_html('<span id="hits-{}" class="muted">…</span>', rule.pk)

    @admin.display(ordering="revised_at")
    def last_changed(self, rule: Rule) -> str:
        return format_html('{}<span class="caption brief">{}</span>', moment(rule.revised_at), rule.revised_by)

    def get_queryset(self, request: HttpRequest) -> Any:
        by_archival = super().get_queryset(request).alias(is_archived=Q(status=Status.ARCHIVED))
        return by_archival.order_by("is_archived", "-lane", "execution_order", "id")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        prepare_rules(actor_of(request).org_id, rows)

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        if RuntimeSettings.of(actor_of(request).org_id).mode == Mode.FIRST_MATCH:
            intro = "Main-lane rules run from the top down, and the first match decides."
        else:
            intro = "Every active rule runs, and the most severe outcome decides."
        return {**super().list_context(request), "intro": intro}

    def is_movable(self, obj: Rule) -> bool:
        return obj.lane == Lane.MAIN and obj.status != Status.ARCHIVED

    def reorder(self, request: HttpRequest, ids: list[int]) -> None:
        rules.rules_reorder(actor_of(request), rule_ids=ids)

    def seen(self, obj: Any) -> dict[str, Any]:
        return seen_values(obj)

    def as_seen(self, request: HttpRequest, obj: Rule) -> AbstractContextManager[object]:
        return rule_as_seen(actor_of(request), obj.pk, seen_in(request))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Return whether the user may edit or promote rules. Starting a rollout needs only `promote_rules`."""
        senders = Permission.MODIFY_RULE, Permission.PROMOTE_RULES
        return self.has_view_permission(request) and may_any(request, senders)

    def form_view(self, request: HttpRequest, object_id: int | None = None) -> HttpResponse:
        try:
            return super().form_view(request, object_id)
        except NotFound:
            if object_id is None or request.method != "POST" or not self.has_change_permission(request):
                raise
            gone = last_known(actor_of(request).org_id, object_id)
            messages.error(request, f"{gone} was deleted while you were editing it. Your text is below, as a new rule.")
            return self.render_form(request, None, NewRuleForm({**request.POST.dict(), "name": gone.name}))

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return RuleForm(posted(request), obj) if obj else NewRuleForm(posted(request))

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Rule:
        return rules.rule_create(actor_of(request), **values)

    def submit(self, request: HttpRequest, obj: Any, form: forms.BaseForm) -> HttpResponse:
        if not isinstance(form, RuleForm):
            return super().submit(request, obj, form)
        try:
            with asking_first(request):
                done = form.send(actor_of(request), obj)
        except Stale as error:
            present = self.fetch(request, obj.pk)
            form.base_on(present)
            return self.render_form(request, present, form, conflict=str(error))
        messages.success(request, done)
        return redirect(self.url("change", obj.pk))

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        actor = actor_of(request)
        serves_at_once = bool(obj and obj.is_active and RuntimeSettings.of(actor.org_id).auto_promote)
        ways = allowed_destinations(actor, obj, serves_at_once=serves_at_once) if obj else {"create"}
        return {
            "rule": obj or Rule(),
            "ways": ways,
            "serves_at_once": serves_at_once,
            "completions": completions(actor.org_id) if ways else {},
        }
