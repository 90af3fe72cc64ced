"""Every backtest, impact report and tuning, each with a page that can be linked to."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from analytics.admin.backtests import BacktestReportFragment
from analytics.admin.impact import ImpactReportFragment
from analytics.admin.tuning import TuningReportFragment
from core.console.access import actor_of
from core.console.filters import ChoiceFilter
from core.console.listing import Empty
from core.console.markup import badge, captioned
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from jobs.models import Job
from rules.admin.filters import RuleFilter
from rules.models import Rule

REPORTS = {view.kind.name: view for view in (BacktestReportFragment, ImpactReportFragment, TuningReportFragment)}
TONES = {"done": "good", "failed": "bad", "running": "info", "pending": "info"}


class KindFilter(ChoiceFilter):
    title = "kind"
    parameter_name = "kind"

    def options(self, org_id: int) -> Any:
        return [(kind, kind.capitalize()) for kind in REPORTS]


@admin.register(Job)
class ReportAdmin(TenantAdmin):
    menu = Menu(Section.EXPERIMENTS, "Backtests and reports", "science", 20)
    view_permission = Permission.VIEW_RULES

    intro = "What changes would have done to past traffic, newest first."
    empty = Empty("Nothing has been tried yet", "Open a rule, and use Backtest, Impact or Tune beside the editor.")
    newest_first_by = "id"
    list_display = ["report", "finding", "state", "started_by", "created_at"]
    list_filter = [KindFilter, RuleFilter]
    sortable_by = ()
    change_form_template = "analytics/report.html"

    def report(self, job: Any) -> str:
        return captioned(job.subject, job.kind.capitalize())

    def finding(self, job: Job) -> str:
        if job.status != Job.Status.DONE:
            return ""
        result = job.result
        if job.kind == BacktestReportFragment.kind.name:
            stored, proposed = (sum(result[f"{side}_result"].values()) for side in ("stored", "proposed"))
            return f"{proposed:,} hits, against {stored:,} as saved"
        if job.kind == TuningReportFragment.kind.name:
            return f"{len(result['points'])} values in place of {result['current_value']}"
        if refused := result["would_be_refused"]:
            return badge(f"{refused:,} would fail", "bad")
        return f"{result['changed']:,} of {result['total']:,} would change"

    @admin.display(description="status")
    def state(self, job: Job) -> str:
        return badge(job.get_status_display(), TONES.get(job.status, "plain"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).filter(kind__in=REPORTS)

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        rules = Rule.objects.for_org(actor_of(request).org_id).filter(pk__in=[job.rule_id for job in rows])
        names = dict(rules.values_list("id", "name"))
        for job in rows:
            count = len(job.params.get("changes", ()))
            job.subject = names.get(job.rule_id) or (f"{count} rules" if count > 1 else "A new rule")

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {"title": f"{obj.kind.capitalize()} of {obj.subject}", "report_url": REPORTS[obj.kind].url(obj.pk)}
