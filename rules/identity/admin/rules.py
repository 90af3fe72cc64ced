"""Identity rules: their list, their builder and their history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html

from accounts.services.changes import change
from core.actor import Actor
from core.console.access import actor_of, may
from core.console.buttons import Button, delete_button
from core.console.filters import ChoiceFilter
from core.console.forms import posted
from core.console.listing import Empty
from core.console.markup import badge, captioned, moment
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.console.paging import numbered_slice, whole_number
from core.console.tenant_admin import TenantAdmin
from core.errors import Conflict
from core.permissions import Permission
from rules.engine.identity.value_types import VALUE_TYPES
from rules.identity.admin.form import BRANCHES, IdentityRuleForm, blank_rule
from rules.identity.admin.form_rows import builder_choices
from rules.identity.admin.wording import TONES, decision_badge, demand_words
from rules.identity.services import rules as service
from rules.models import IdentityRule

STATES_A_PAGE = 20


def _by_pk(act: Callable[[Actor, str], object]) -> Callable[[Actor, int], object]:
    return lambda actor, pk: act(actor, IdentityRule.objects.fetch(actor.org_id, pk=pk).public_id)


def _categories(org_id: int) -> list[str]:
    return list(IdentityRule.objects.for_org(org_id).order_by("category").values_list("category", flat=True).distinct())


class CategoryFilter(ChoiceFilter):
    title = parameter_name = "category"

    def options(self, org_id: int) -> Any:
        return [(category, category) for category in _categories(org_id)]


class EnabledFilter(ChoiceFilter):
    title = parameter_name = "status"

    def options(self, org_id: int) -> Any:
        return [("enabled", "Enabled"), ("disabled", "Disabled")]

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(enabled=value == "enabled")


@admin.register(IdentityRule)
class IdentityRuleAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Identity rules", "fingerprint", 17)
    view_permission = Permission.VIEW_RULES
    add_permission = Permission.CREATE_RULE
    change_permission = Permission.MODIFY_RULE
    buttons = (
        Button(
            "enable",
            "Enable",
            Permission.PROMOTE_RULES,
            _by_pk(service.identity_rule_enable),
            "{} is enabled.",
            applies=lambda rule: not rule.enabled,
            variant="primary",
            confirm="Enable {}? That holds from the next request on.",
            in_bulk=True,
        ),
        Button(
            "disable",
            "Disable",
            Permission.PAUSE_RULES,
            _by_pk(service.identity_rule_disable),
            "{} is disabled.",
            applies=lambda rule: rule.enabled,
            confirm="Disable {}? Callers stop getting its decision from the next request on.",
            in_bulk=True,
        ),
        delete_button(
            Permission.DELETE_RULE,
            _by_pk(service.identity_rule_delete),
            "That cannot be undone. The decision log keeps its records.",
            in_bulk=True,
        ),
    )

    intro = "They test the facts of a sign-in. A caller runs all the enabled rules of one category, oldest first."
    add_label = "New identity rule"
    empty = Empty("No identity rules yet", "Test an address, a group or a distance, and allow, deny or ask for more.")
    list_display = ["rule", "state", "category", "on_a_match", "last_changed"]
    list_filter = [EnabledFilter, CategoryFilter]
    search_fields = ["name", "description", "tags", "conditions", "=public_id"]
    search_help_text = "Search names, tags, conditions"
    change_form_template = "rules/identity/rule.html"

    @admin.display(ordering="name")
    def rule(self, rule: IdentityRule) -> str:
        joint = " and " if rule.criteria == "all" else " or "
        return captioned(rule.name, joint.join(f"{each['fact']} {demand_words(each)}" for each in rule.conditions))

    @admin.display(description="status", ordering="enabled")
    def state(self, rule: IdentityRule) -> str:
        if rule.enabled and not rule.is_active:
            return badge("No conditions", "warn")
        return badge("Enabled", "good") if rule.enabled else badge("Disabled")

    def on_a_match(self, rule: IdentityRule) -> str:
        return decision_badge(rule.on_match["decision"])

    @admin.display(ordering="updated_at")
    def last_changed(self, rule: IdentityRule) -> str:
        return format_html('{}<span class="caption brief">{}</span>', moment(rule.updated_at), rule.updated_by)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Return whether the user may edit the rule.

        An enabled rule also needs `promote_rules`, since an edit of it serves at once.
        """
        may_serve = not (obj and obj.enabled) or may(request, Permission.PROMOTE_RULES)
        return may_serve and super().has_change_permission(request, obj)

    def seen(self, obj: IdentityRule) -> dict[str, Any]:
        return {"based_on": obj.version}

    @contextmanager
    def as_seen(self, request: HttpRequest, obj: IdentityRule) -> Iterator[None]:
        with change(actor_of(request)) as org:
            present = IdentityRule.objects.fetch(org.pk, pk=obj.pk)
            if whole_number(request.GET.get("based_on")) not in (None, present.version):
                raise Conflict(f"Nothing was done, since {present.updated_by} changed this rule after you opened it.")
            yield

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        version = whole_number(request.GET.get("version"))
        earlier = service.identity_rule_version(obj, version) if obj and version and version < obj.version else None
        return IdentityRuleForm(posted(request), obj or blank_rule(), shown=earlier)

    def create(self, request: HttpRequest, values: dict[str, Any]) -> IdentityRule:
        del values["based_on"]
        return service.identity_rule_create(actor_of(request), **values)

    def update(self, request: HttpRequest, obj: IdentityRule, values: dict[str, Any]) -> IdentityRule:
        return service.identity_rule_update(actor_of(request), obj.public_id, **values)

    def submit(self, request: HttpRequest, obj: Any, form: Any) -> HttpResponse:
        try:
            return super().submit(request, obj, form)
        except Conflict as error:
            present = self.fetch(request, obj.pk)
            form.base_on(present)
            yours = IdentityRule(**form.content())
            return self.render_form(request, present, form, is_editable=True, conflict=str(error), yours=yours)

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        org_id = actor_of(request).org_id
        in_use = IdentityRule.objects.for_org(org_id).values_list(*BRANCHES)
        return {
            "badges": self.state(obj) if obj else "",
            "choices": builder_choices(),
            "value_types": VALUE_TYPES.values(),
            "categories": _categories(org_id),
            "decision_names": sorted({*TONES, *(each["decision"] for decisions in in_use for each in decisions)}),
        }


@route("identity_rule_history", "rules/identityrule/<int:identity_rule_id>/history/")
class IdentityHistoryPage(Page):
    permissions = (Permission.VIEW_RULES,)
    title = "History"
    template_name = "rules/identity/history.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rule = IdentityRule.objects.fetch(self.org_id, pk=context["identity_rule_id"])
        states = rule.history.order_by("-history_id")
        page = numbered_slice(self.request, states, STATES_A_PAGE)
        last = list(states.filter(history_id__lt=page.rows[-1].history_id)[:1]) if page.rows else []
        return {"rule": rule, "page": page, "steps": list(zip_longest(page.rows, [*page.rows[1:], *last]))}
