from functools import wraps

from django.http import HttpRequest, HttpResponseBase
from django.urls import path

from analytics.api import backtests, replays

history_view, cancel_view = backtests.BacktestHistoryView.as_view(), backtests.BacktestCancelView.as_view()


@wraps(history_view)
def history_or_cancel(request: HttpRequest, rule_id: str) -> HttpResponseBase:
    """One path names a rule to GET, but a task to DELETE."""
    if request.method == "DELETE":
        return cancel_view(request, task_id=rule_id)
    return history_view(request, rule_id=rule_id)


urlpatterns = [
    path("backtesting", backtests.BacktestsView.as_view()),
    path("backtesting/<rule_id>", history_or_cancel),
    path("backtesting/<task_id>", cancel_view),  # reached through the line above; here so that OpenAPI describes it
    path("backtesting/task/<task_id>", backtests.BacktestResultView.as_view()),
    path("backtesting/<task_id>/retry", backtests.BacktestRetryView.as_view()),
    path("impact", replays.ImpactsView.as_view()),
    path("impact/<impact_id>", replays.ImpactView.as_view()),
    path("rules/<rule_id>/tune", replays.TuneView.as_view()),
    path("tuning/<tuning_id>", replays.TuningView.as_view()),
]
