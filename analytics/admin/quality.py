"""Rule quality: how well each rule's outcomes agree with labels."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from analytics.services.quality import LONGEST_LOOKBACK, QUALITY_NEEDS, terms_now
from analytics.services.quality_reports import RULE_QUALITY, report_get, report_list, report_start
from core.console.forms import shown_on
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.console.paging import whole_number
from jobs.admin.progress import JobFragment
from rules.models import Rule

REPORTS_OFFERED = 10


@route("quality_report", "quality/reports/<int:job_id>/")
class QualityReportFragment(JobFragment):
    kind = RULE_QUALITY
    template_name = "analytics/quality_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        """Return the scores, best first, and the names of the rules that have none.

        A rule is scored only for the pairs whose outcome it gave. The others would be rows of zeros.
        """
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
class QualityPage(Page):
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
