from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html

from accounts.models import User
from audit.models import AuditEntry, Subject
from core.console.filters import ChoiceFilter, TimeFilter
from core.console.markup import badge, captioned, exact_moment, in_words
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from core.times import read_iso_time

# The API's names for actions, where the console has another word.
ACTIONS = {(Subject.RULE, "deactivated"): "archived", (Subject.LABEL, "assigned_via_csv"): "assigned from a file"}
TONES = {
    "good": ("created", "promoted", "resumed", "activated", "invited", "enabled"),
    "warn": ("paused", "deactivated", "deprecated", "rolled_back", "disabled"),
    "bad": ("deleted", "revoked", "removed"),
}
FACT_TITLES = {"status": "status before", "to_status": "status after", "execution_order": "order"}


class ActorFilter(ChoiceFilter):
    title = "who"
    parameter_name = "actor"

    def options(self, org_id: int) -> Any:
        return User.objects.for_org(org_id).order_by("email").values_list("email", "email")


class SubjectFilter(ChoiceFilter):
    title = "kind"
    parameter_name = "subject"

    def options(self, org_id: int) -> Any:
        return sorted(Subject.choices, key=lambda choice: choice[1].lower())

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        """Keep the entries of the chosen kind or, with no choice, all but those of rule sets.

        Rule sets are republished by other changes, whose own entries say more.
        """
        return super().queryset(request, queryset) if self.value() else queryset.exclude(subject=Subject.RULE_SET)


class ChangedFilter(TimeFilter):
    field = "changed"


@admin.register(AuditEntry)
class TimelineAdmin(TenantAdmin):
    menu = Menu(Section.AUDIT, "Timeline", "history", 10)
    view_permission = Permission.ACCESS_AUDIT_TRAIL

    intro = "Every change, whether it came from the console, the API or a command. Entries are never altered."
    newest_first_by = "position"
    in_site_search = False
    list_display = ["what", "kind", "action_badge", "who", "time"]
    list_filter = [SubjectFilter, ActorFilter, ChangedFilter]
    search_fields = ["document", "actor", "action"]
    search_help_text = "Search names, details, people"
    sortable_by = ()
    change_form_template = "audit/entry.html"

    def what(self, entry: AuditEntry) -> str:
        return captioned(entry.data.get("name") or entry.get_subject_display(), _details(entry))

    def kind(self, entry: AuditEntry) -> str:
        return entry.get_subject_display()

    @admin.display(description="action")
    def action_badge(self, entry: AuditEntry) -> str:
        words = ACTIONS.get((Subject(entry.subject), entry.action), in_words(entry.action))
        return badge(words.capitalize(), next((tone for tone in TONES if entry.action in TONES[tone]), "plain"))

    def who(self, entry: AuditEntry) -> str:
        kind, _, name = entry.actor.partition(":")
        who = f"The {name} command" if kind == "command" else entry.actor
        return format_html('<span class="clipped" title="{0}">{0}</span>', who)

    def time(self, entry: AuditEntry) -> str:
        return exact_moment(entry.changed)

    def form_context(self, request: HttpRequest, obj: AuditEntry) -> dict[str, Any]:
        facts = {
            FACT_TITLES.get(name, in_words(name)): _in_words(value)
            for name, value in obj.data.items()
            if name not in ("name", "logic") and not name.endswith("_id") and value not in (None, "")
        }
        if since := obj.data.get("effective_from"):
            facts["effective from"] = exact_moment(read_iso_time(since))
        title = obj.data.get("name") or obj.get_subject_display()
        return {"title": title, "badges": self.action_badge(obj), "who": self.who(obj), "facts": facts}


def _details(entry: AuditEntry) -> str:
    before, after = entry.data.get("status"), entry.data.get("to_status")
    if entry.subject == Subject.RULE and after and before != after:
        return f"{before} → {after}"
    return str(entry.data.get("details") or "")


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, dict):
        return "; ".join(f"{in_words(name)}: {_in_words(item)}" for name, item in value.items())
    return ", ".join(map(_in_words, value)) if isinstance(value, list) else str(value)
