from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from cases.admin import filters
from cases.admin.forms import AssignForm, CaseForm, NoteForm, VerdictForm
from cases.models import Case
from cases.services.case_queries import addresses_of, case_history, with_addresses
from core.console.access import actor_of
from core.console.listing import Empty
from core.console.markup import badge
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from evaluation.models import Label
from rules.admin.markup import outcome_badge

FORMS: dict[str, type[CaseForm]] = {"assign": AssignForm, "note": NoteForm, "resolve": VerdictForm}
TONES: dict[str, str] = {Case.Status.OPEN: "warn", Case.Status.IN_REVIEW: "info", Case.Status.RESOLVED: "good"}
DELETED_USER = "a deleted user"


@admin.register(Case)
class CaseAdmin(TenantAdmin):
    menu = Menu(Section.DECISIONS, "Cases", "assignment", 20)
    view_permission = Permission.VIEW_CASES
    change_permission = Permission.MANAGE_CASES

    intro = "Transactions that need a person's verdict, the last changed first."
    empty = Empty("No cases", "One opens when a live decision has an outcome other than the neutral one.")
    list_display = ["transaction_id", "present_outcome", "state", "assignee", "created_at", "updated_at"]
    list_filter = [
        filters.CaseStatusFilter,
        filters.AssigneeFilter,
        filters.CaseOutcomeFilter,
        filters.OpenedFilter,
        filters.LinkedFilters,
    ]
    search_fields = ["transaction_id"]
    search_help_text = "Part of a transaction id"
    in_site_search = False  # there, a transaction's id leads straight to its decision
    sortable_by = ()
    change_list_template = "cases/list.html"
    change_form_template = "cases/case.html"

    @admin.display(description="outcome")
    def present_outcome(self, case: Any) -> Any:
        return case.outcome_badge

    @admin.display(description="status")
    def state(self, case: Case) -> str:
        verdict = case.get_disposition_display() or ""
        return format_html('{} <span class="aside">{}</span>', _status_badge(case), verdict)

    def assignee(self, case: Any) -> Any:
        return case.assignee_email

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return filters.narrowed(request, queryset, {"q": search_term}), False

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        with_addresses(actor_of(request).org_id, rows)
        for case in rows:
            case.outcome_badge = outcome_badge(request, case.outcome)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        """Return the one of the page's forms that was sent."""
        if request.method != "POST":
            return forms.Form()
        if (name := request.POST.get("form", "")) not in FORMS:
            raise BadRequest("The page has no such form.")
        return FORMS[name](request.POST, obj)

    def submit(self, request: HttpRequest, obj: Any, form: Any) -> HttpResponse:
        form.save(actor_of(request))
        messages.success(request, form.done)
        return redirect(self.url("change", obj.pk))

    def render_form(self, request: HttpRequest, obj: Any, form: forms.BaseForm, **context: Any) -> HttpResponse:
        """Show the page, with what was typed into a form that was refused."""
        shown = {f"{name}_form": form if isinstance(form, kind) else kind(None, obj) for name, kind in FORMS.items()}
        return super().render_form(request, obj, form, **shown, **context)

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        event, entries, links = case_history(obj)
        people = [(entry.user_id, entry.details.get("assigned_to_user_id")) for entry in entries]
        addresses = addresses_of(obj.org_id, (pk for pair in people for pk in pair))
        named = [[pk and addresses.get(pk, DELETED_USER) for pk in pair] for pair in people]
        return {
            "title": obj.transaction_id,
            "case": obj,
            "status_badge": _status_badge(obj),
            "event": event,
            "timeline": [(entry, *pair) for entry, pair in zip(entries, named, strict=True)],
            "incidents": list(dict.fromkeys(link.incident for link in links)),
            "label": Label.objects.for_org(obj.org_id).filter(pk=obj.label_id).first(),
        }


def _status_badge(case: Case) -> str:
    return badge(case.get_status_display(), TONES[case.status])
