from django.urls import path

from audit.api.trails import RULE_SETS, trail_route
from core.api import shadowing
from rules.ai import api as ai
from rules.api import (
    audit,
    candidates,
    change_requests,
    decision_logging,
    features,
    field_types,
    graph_fields,
    lists,
    outcomes,
    rules,
    settings,
    verification,
)
from rules.identity import api as identity

field_type_view = field_types.FieldTypeView.as_view()

api_v2 = [
    path("rules", rules.RulesView.as_view()),
    path("rules/verify", verification.VerifyView.as_view()),
    path("rules/main-order", rules.MainOrderView.as_view()),
    path("rules/ai/draft", ai.DraftView.as_view()),
    path("rules/ai/apply", ai.ApplyView.as_view()),
    path("rules/<rule_id>", rules.RuleView.as_view()),
    path("rules/<rule_id>/promote", rules.PromoteView.as_view()),
    path("rules/<rule_id>/pause", rules.PauseView.as_view()),
    path("rules/<rule_id>/resume", rules.ResumeView.as_view()),
    path("rules/<rule_id>/archive", rules.ArchiveView.as_view()),
    path("rules/<rule_id>/rollback", rules.RollbackView.as_view()),
    path("rules/<rule_id>/audit-logging", decision_logging.AuditLoggingView.as_view()),
    path("rules/<rule_id>/history", rules.HistoryView.as_view()),
    path("rules/<rule_id>/revisions/<revision_number>", rules.RevisionView.as_view()),
    path("rules/<rule_id>/shadow", candidates.ShadowView.as_view()),
    path("rules/<rule_id>/shadow/promote", candidates.ShadowPromoteView.as_view()),
    path("rules/<rule_id>/rollout", candidates.RolloutView.as_view()),
    path("rules/<rule_id>/rollout/promote", candidates.RolloutPromoteView.as_view()),
    path("shadow", candidates.ShadowsView.as_view()),
    path("rollouts", candidates.RolloutsView.as_view()),
    path("change-requests", change_requests.ChangeRequestsView.as_view()),
    path("change-requests/<request_id>", change_requests.ChangeRequestView.as_view()),
    path("change-requests/<request_id>/approve", change_requests.ApproveView.as_view()),
    path("change-requests/<request_id>/reject", change_requests.RejectView.as_view()),
    path("outcomes", outcomes.OutcomesView.as_view()),
    path("outcomes/<outcome_name>", outcomes.OutcomeView.as_view()),
    path("user-lists", lists.ListsView.as_view()),
    path("user-lists/<list_id>", lists.ListView.as_view()),
    path("user-lists/<list_id>/entries", lists.EntriesView.as_view()),
    path("user-lists/<list_id>/entries/bulk", lists.BulkEntriesView.as_view()),
    path("user-lists/<list_id>/entries/<entry_id>", lists.EntryView.as_view()),
    path("field-types", field_types.FieldTypesView.as_view()),
    path(
        "field-types/observations",
        shadowing(field_types.ObservationsView.as_view(), field_type_view, field_name="observations"),
    ),
    path("field-types/<path:field_name>", field_type_view),
    path("features", features.FeaturesView.as_view()),
    path("features/<feature_id>", features.FeatureView.as_view()),
    path("features/<feature_id>/activate", features.ActivateView.as_view()),
    path("features/<feature_id>/deprecate", features.DeprecateView.as_view()),
    path("features/<feature_id>/switch", features.SwitchView.as_view()),
    path("features/<feature_id>/dependencies", features.DependantsView.as_view()),
    path("settings/runtime", settings.RuntimeView.as_view()),
    path("settings/safety", settings.SafetyView.as_view()),
    path("settings/graph-fields", graph_fields.GraphFieldsView.as_view()),
    path("settings/ai-authoring", ai.AiSettingsView.as_view()),
    path("settings/approval", change_requests.ApprovalView.as_view()),
    path("settings/outcome-hierarchy", outcomes.HierarchyView.as_view()),
    path("audit/rules/<rule_id>", audit.RuleAuditView.as_view()),
    trail_route(RULE_SETS, audit.RuleSetAuditRow, audit.render_rule_sets),
]

identity_api = identity.urlpatterns
