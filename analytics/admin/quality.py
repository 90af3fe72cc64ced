"""Rule quality: how well each rule's outcomes agree with labels."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.admin.access import actor_of
from accounts.admin.base import TenantAdmin
from accounts.admin.buttons import delete_button, switch_buttons
from accounts.admin.forms import offer, posted, shown_on
from accounts.admin.listing import Empty
from accounts.admin.markup import badge
from accounts.admin.pages import Page, route
from accounts.admin.paging import whole_number
from accounts.admin.places import Menu, Section
from accounts.permissions import Permission
from analytics.models import QualityPair
from analytics.services import quality_pairs
from analytics.services.quality import LONGEST_LOOKBACK, QUALITY_NEEDS, terms_now
from analytics.services.quality_reports import RULE_QUALITY, report_get, report_list, report_start
from jobs.admin.progress import JobFragment
from rules.admin.markup import outcome_badge
from rules.models import Rule

REPORTS_OFFERED = 10


@route("quality_report", "quality/reports/<int:job_id>/")
class QualityReport(JobFragment):
    kind = RULE_QUALITY
    template_name = "analytics/quality_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        """A rule is scored for the pairs whose outcome it gave, best first. The others would be rows of noughts."""
        scored = [metric for metric in result["metrics"] if metric["predicted_positives"]]
        scored_ids = {metric["id"] for metric in scored}
        silent = {metric["id"]: metric["name"] for metric in result["metrics"] if metric["id"] not in scored_ids}
        return {
            "metrics": sorted(scored, key=lambda metric: -(metric["f1"] or 0)),
            "silent": list(silent.values()),
            "existing": set(Rule.objects.for_org(self.org_id).values_list("id", flat=True)),
        }


class TermsForm(forms.Form):
    lookback_days = forms.IntegerField(label="Days to look back", min_value=1, max_value=LONGEST_LOOKBACK)
    min_support = forms.IntegerField(label="Fewest labelled decisions", min_value=1, max_value=10**9)


@route("rule_quality", "quality/")
class Quality(Page):
    permissions = QUALITY_NEEDS
    menu = Menu(Section.INSIGHTS, "Rule quality", "target", 10)
    title = "Rule quality"
    template_name = "analytics/quality.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        reports, terms = list(report_list(self.actor).defer("result")[:REPORTS_OFFERED]), terms_now(self.org_id)
        asked = whole_number(self.request.GET.get("report"))
        report = report_get(self.actor, asked) if asked else next(iter(reports), None)
        return {
            "form": TermsForm(initial=dict(report.params if report else terms)),
            "report": report,
            "reports": reports,
            "pairs": terms["pairs"],
            **context,
        }

    def post(self, request: HttpRequest) -> HttpResponse:
        form = TermsForm(request.POST)
        if form.is_valid():
            with shown_on(form):
                report_start(self.actor, **form.cleaned_data)
                return redirect(self.url())
        return self.show(form=form)


class PairForm(forms.Form):
    outcome = forms.ChoiceField(label="When a rule returns")
    label = forms.ChoiceField(label="It is right if the label is")


@admin.register(QualityPair)
class PairAdmin(TenantAdmin):
    menu = Menu(Section.INSIGHTS, "Quality pairs", "join_inner", 20)
    view_permission = Permission.VIEW_ROLES
    add_permission = Permission.MANAGE_PERMISSIONS
    buttons = (
        *switch_buttons(
            Permission.MANAGE_PERMISSIONS, quality_pairs.pair_update, "active", on="Activate", off="Deactivate"
        ),
        delete_button(
            Permission.MANAGE_PERMISSIONS, quality_pairs.pair_delete, "Past reports keep their scores.", in_rows=True
        ),
    )

    intro = "Which label each outcome ought to predict. Rule quality scores the active pairs."
    add_label = "New pair"
    empty = Empty("No pairs yet", "Say that HOLD ought to predict FRAUD, and every rule that holds gets a score.")
    has_page = False
    list_display = ["returned", "ought_to_predict", "state", "created_by", "created_at"]
    sortable_by = ()

    @admin.display(description="outcome")
    def returned(self, pair: Any) -> Any:
        return pair.badge

    def ought_to_predict(self, pair: QualityPair) -> str:
        return badge(pair.label, "brand")

    @admin.display(description="status")
    def state(self, pair: QualityPair) -> str:
        return badge("Active", "good") if pair.active else badge("Inactive")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for pair in rows:
            pair.badge = outcome_badge(request, pair.outcome)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        form, options = PairForm(posted(request)), quality_pairs.pair_options(actor_of(request).org_id)
        offer(form, "outcome", [(name, name) for name in options.outcomes])
        offer(form, "label", [(name, name) for name in options.labels])
        return form

    def create(self, request: HttpRequest, values: dict[str, Any]) -> QualityPair:
        return quality_pairs.pair_create(actor_of(request), **values)
