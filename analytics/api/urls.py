from django.urls import path

from analytics.api import alerts, charts, notifications, quality, quality_pairs

urlpatterns = [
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
    path("notifications", notifications.NotificationsView.as_view()),
    path("notifications/unread-count", notifications.UnreadView.as_view()),
    path("notifications/read-all", notifications.ReadAllView.as_view()),
    path("notifications/<notification_id>/read", notifications.ReadView.as_view()),
]
