from django.urls import path

from analytics.api import charts

urlpatterns = [
    path("analytics/transaction-volume", charts.VolumeView.as_view()),
    path("analytics/outcomes-distribution", charts.OutcomeChartView.as_view()),
    path("analytics/rules/<rule_id>/outcomes-distribution", charts.RuleOutcomeChartView.as_view()),
    path("analytics/rule-activity", charts.ActivityView.as_view()),
    path("analytics/labels-distribution", charts.LabelChartView.as_view()),
    path("analytics/labeled-transaction-volume", charts.LabelledVolumeView.as_view()),
    path("analytics/labels-summary", charts.LabelsSummaryView.as_view()),
]
