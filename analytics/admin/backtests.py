"""The backtest tab and its report, which compare the editor's text with the saved rule."""

from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponse

from analytics.admin.tools import Tool
from analytics.services.backtests import BACKTEST, backtest_retry, backtest_start
from analytics.services.quality_pairs import pair_list
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import route
from core.errors import Conflict
from jobs.admin.progress import JobFragment
from jobs.models import Job


@route("backtest_report", "backtests/<int:job_id>/")
class BacktestReportFragment(JobFragment):
    kind = BACKTEST
    template_name = "analytics/backtest_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        stored, proposed = (
            {**hits, None: result["total_records"] - sum(hits.values())}
            for hits in (result["stored_result"], result["proposed_result"])
        )
        names = [*sorted({*result["stored_result"], *result["proposed_result"]}), None]
        counts = [(name, stored.get(name, 0), proposed.get(name, 0)) for name in names]
        scores = list(zip(result["stored_quality_metrics"], result["proposed_quality_metrics"], strict=True))
        wanted = {(pair.outcome, pair.label) for pair in pair_list(self.org_id) if pair.active}
        return {
            "counts": [(name, before, after, after - before) for name, before, after in counts],
            "scores": [pair for pair in scores if (pair[0]["outcome"], pair[0]["label"]) in wanted] or scores,
        }

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if "retry" in request.POST:
            with suppress(Conflict):  # it had not failed, and the answer shows that
                self.job = backtest_retry(self.actor, self.job.uuid)
        return super().post(request, **kwargs)


@route("rule_backtest", "rules/rule/<int:rule_id>/backtest/")
class BacktestTool(Tool):
    panel = Panel(Slot.RULE_TOOLS, "Backtest", 12)
    report = BacktestReportFragment
    template_name = "analytics/backtest_tool.html"

    def start(self, values: dict[str, Any]) -> Job:
        return backtest_start(self.actor, self.rule.pk, **values)

    def logic_of(self, job: Job) -> str:
        return str(job.params["proposed_logic"])
