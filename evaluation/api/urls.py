from django.urls import path

from accounts.api.conventions import shadowing
from evaluation.api import evaluate, events, examples, explanations, features, labels, trials

label_view = labels.LabelView.as_view()

urlpatterns = [
    path("evaluate", evaluate.EvaluateView.as_view()),
    path("event-tests", evaluate.DryRunView.as_view()),
    path("rules/test", evaluate.RuleTestView.as_view()),
    path("tested-events", events.TestedEventsView.as_view()),
    path("rules/<rule_id>/triggered-events", events.TriggeredEventsView.as_view()),
    path("rules/<rule_id>/examples", examples.ExamplesView.as_view()),
    path("rules/<rule_id>/examples/<example_id>", examples.ExampleView.as_view()),
    path("decisions/<evaluation_id>/explain", explanations.ExplainView.as_view()),
    path("features/<feature_id>/preview", features.PreviewView.as_view()),
    path("shadow/results", trials.ShadowResultsView.as_view()),
    path("shadow/stats", trials.ShadowStatsView.as_view()),
    path("rollouts/results", trials.RolloutResultsView.as_view()),
    path("rollouts/stats", trials.RolloutStatsView.as_view()),
    path("labels", labels.LabelsView.as_view()),
    path("labels/bulk", shadowing(labels.BulkLabelsView.as_view(), label_view, label_name="bulk")),
    path("labels/mark-event", shadowing(labels.MarkView.as_view(), label_view, label_name="mark-event")),
    path("labels/upload", shadowing(labels.UploadView.as_view(), label_view, label_name="upload")),
    path("labels/<path:label_name>", label_view),
]
