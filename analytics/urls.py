from functools import wraps

from django.http import HttpRequest, HttpResponseBase
from django.urls import path
from django.views.generic import RedirectView

from analytics.api import agent_tools, alerts, backtests, charts, quality, quality_pairs, replays

history_view, cancel_view = backtests.BacktestHistoryView.as_view(), backtests.BacktestCancelView.as_view()


@wraps(history_view)
def history_or_cancel(request: HttpRequest, rule_id: str) -> HttpResponseBase:
    """List a rule's backtests or, for DELETE, cancel one. The same path holds a rule's id or a task's id."""
    if request.method == "DELETE":
        return cancel_view(request, task_id=rule_id)
    return history_view(request, rule_id=rule_id)


api_v2 = [
    path("backtesting", backtests.BacktestsView.as_view()),
    path("backtesting/<rule_id>", history_or_cancel),
    path("backtesting/<task_id>", cancel_view),  # reached through the line above; here so that OpenAPI describes it
    path("backtesting/task/<task_id>", backtests.BacktestResultView.as_view()),
    path("backtesting/<task_id>/retry", backtests.BacktestRetryView.as_view()),
    path("impact", replays.ImpactsView.as_view()),
    path("impact/<impact_id>", replays.ImpactView.as_view()),
    path("rules/<rule_id>/tune", replays.TuneView.as_view()),
    path("tuning/<tuning_id>", replays.TuningView.as_view()),
    path("agent-tools/rule-blast-radius", agent_tools.BlastRadiusView.as_view()),
    path("agent-tools/rule-counterexamples", agent_tools.CounterexamplesView.as_view()),
    path("analytics/transaction-volume", charts.VolumeView.as_view()),
    path("analytics/outcomes-distribution", charts.OutcomeChartView.as_view()),
    path("analytics/rules/<rule_id>/outcomes-distribution", charts.RuleOutcomeChartView.as_view()),
    path("analytics/rule-activity", charts.ActivityView.as_view()),
    path("analytics/labels-distribution", charts.LabelChartView.as_view()),
    path("analytics/labeled-transaction-volume", charts.LabelledVolumeView.as_view()),
    path("analytics/labels-summary", charts.LabelsSummaryView.as_view()),
    path("analytics/rule-quality", quality.QualityView.as_view()),
    path("analytics/rule-quality/reports", quality.ReportsView.as_view()),
    path("analytics/rule-quality/reports/<report_id>", quality.ReportView.as_view()),
    path("settings/rule-quality-pairs", quality_pairs.PairsView.as_view()),
    path("settings/rule-quality-pairs/options", quality_pairs.PairOptionsView.as_view()),
    path("settings/rule-quality-pairs/<pair_id>", quality_pairs.PairView.as_view()),
    path("alerts/rules", alerts.AlertsView.as_view()),
    path("alerts/rules/<rule_id>", alerts.AlertView.as_view()),
    path("alerts/incidents", alerts.IncidentsView.as_view()),
    path("alerts/incidents/<incident_id>/acknowledge", alerts.AcknowledgeView.as_view()),
]

# Notifications link here, because ezrules' web app has its incidents at this path.
root = [path("alerts", RedirectView.as_view(pattern_name="admin:analytics_incident_changelist"), name="alerts")]
