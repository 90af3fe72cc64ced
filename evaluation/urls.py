from django.urls import path

from core.api import shadowing
from evaluation.api import batches, candidate_results, evaluate, events, examples, explanations, identity, solver
from evaluation.failures import api as failures
from evaluation.features import api as features
from evaluation.graph import api as graph
from evaluation.labels import api as labels

label_view = labels.LabelView.as_view()

api_v2 = [
    path("evaluate", evaluate.EvaluateView.as_view()),
    path("evaluate/batch", batches.BatchView.as_view()),
    path("failures", failures.FailuresView.as_view()),
    path("failures/retry", failures.RetryView.as_view()),
    path("event-tests", evaluate.DryRunView.as_view()),
    path("rules/test", evaluate.RuleTestView.as_view()),
    path("tested-events", events.TestedEventsView.as_view()),
    path("tested-events/<evaluation_decision_id>/graph", graph.GraphView.as_view()),
    path("rules/<rule_id>/triggered-events", events.TriggeredEventsView.as_view()),
    path("rules/<rule_id>/examples", examples.ExamplesView.as_view()),
    path("rules/<rule_id>/examples/<example_id>", examples.ExampleView.as_view()),
    path("decisions/<evaluation_id>/explain", explanations.ExplainView.as_view()),
    path("features/<feature_id>/preview", features.PreviewView.as_view()),
    path("features/<feature_id>/switch-impact", features.SwitchImpactView.as_view()),
    path("shadow/results", candidate_results.ShadowResultsView.as_view()),
    path("shadow/stats", candidate_results.ShadowStatsView.as_view()),
    path("rollouts/results", candidate_results.RolloutResultsView.as_view()),
    path("rollouts/stats", candidate_results.RolloutStatsView.as_view()),
    path("labels", labels.LabelsView.as_view()),
    path("labels/bulk", shadowing(labels.BulkLabelsView.as_view(), label_view, label_name="bulk")),
    path("labels/mark-event", shadowing(labels.MarkView.as_view(), label_view, label_name="mark-event")),
    path("labels/upload", shadowing(labels.UploadView.as_view(), label_view, label_name="upload")),
    path("labels/<path:label_name>", label_view),
]

identity_api = identity.urlpatterns
root = solver.urlpatterns
