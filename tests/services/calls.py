"""A valid call of every service, with the permissions that it needs. `test_permissions` tries each.

To add a service, add a row to CALLS. If it needs an object that `objects.py` lacks, add that there.
"""

import io
from collections.abc import Callable, Iterator
from typing import NamedTuple

from django.utils import timezone

from accounts.models import Key
from accounts.services import changes, invitations_and_resets, keys, recovery, roles, safeguards, users
from analytics.services import (
    agent_tools,
    alerts,
    backtests,
    change_request_reviews,
    impact,
    incidents,
    live_states,
    quality_pairs,
    quality_reports,
    tuning,
)
from audit.decision_log.services import records
from audit.services import trail, verification
from cases.services import review
from core.errors import Unavailable
from evaluation.failures.services import refused_events
from evaluation.features.services import previews, switch_impact
from evaluation.graph.services import decision_graphs, relinking
from evaluation.imports.services import events, upload_jobs, uploads
from evaluation.labels.services import catalogue, labelling
from evaluation.models import Decision
from evaluation.services import decision_export, dry_runs, explanations, retention
from evaluation.services.decisions import Event
from evaluation.services.examples import example_pin
from jobs.services import jobs
from notifications.outgoing.services import stream, subscriptions
from notifications.services import inbox
from rules.ai.services import drafts
from rules.ai.services.settings import ai_settings_update
from rules.identity.services import rules as identity
from rules.models import Candidate
from rules.policy_files.services import policy_export, policy_import
from rules.services import (
    candidates,
    change_requests,
    checking,
    decision_logging,
    editing,
    examples,
    feature_jobs,
    feature_switch,
    features,
    field_types,
    graph_fields,
    lifecycle,
    list_import,
    lists,
    outcomes,
    preflight,
    publishing,
    rules,
    settings,
)
from tabular import EventRow, LabelRow
from tests.clients import PASSWORD, address, feature_definition
from tests.services.objects import HOLD, IDENTITY_RULE

SHADOW, ROLLOUT = Candidate.Kind.SHADOW, Candidate.Kind.ROLLOUT
BACKTEST = backtests.BACKTEST
NOW = timezone.now()
CANCEL = "return !CANCEL"
READ_POLICY = "view_rules view_outcomes view_lists view_field_types view_features view_roles"
READ_QUALITY = "view_rules view_labels"


def given(*positional, **named):
    return positional, named


class Call(NamedTuple):
    service: Callable
    needs: str  # all the permissions that this call takes, with spaces between them
    arguments: Callable = lambda o: given()  # takes the Objects, and gives what follows the actor
    raises: type[Exception] | None = None  # for a call that a test cannot complete, even with the permissions

    def run(self, actor, arguments):
        positional, named = arguments
        result = self.service(actor, *positional, **named)
        if isinstance(result, Iterator):  # a generator does nothing until it is read
            list(result)


def restated(rule, **changes):
    names = ("description", "logic", "lane", "execution_order", "status")
    return given(rule.pk, **{name: getattr(rule, name) for name in names} | changes)


CALLS = [
    # Users, roles and keys
    Call(users.user_create, "create_user", lambda o: given(email=address(), password=PASSWORD)),
    Call(invitations_and_resets.user_invite, "create_user", lambda o: given(email=address())),
    Call(users.user_update, "modify_user", lambda o: given(o.user.pk, active=False)),
    Call(users.user_delete, "delete_user", lambda o: given(o.user.pk)),
    Call(users.user_role_assign, "manage_user_roles", lambda o: given(o.user.pk, role_id=o.role.pk)),
    Call(users.user_role_remove, "manage_user_roles", lambda o: given(o.user_with_role.pk, role_id=o.role.pk)),
    Call(
        recovery.admin_recover,
        "manage_permissions create_user modify_user manage_user_roles",
        lambda o: given(email=address(), password=PASSWORD),
    ),
    Call(roles.role_create, "create_role", lambda o: given(name="New")),
    Call(roles.role_update, "modify_role", lambda o: given(o.role.pk, name="New")),
    Call(roles.role_permissions_set, "manage_permissions", lambda o: given(o.role.pk, permissions=[])),
    Call(roles.role_delete, "delete_role", lambda o: given(o.role.pk)),
    Call(keys.key_create, "manage_api_keys", lambda o: given(kind=Key.Kind.API, label="New")),
    Call(keys.key_rate_limit_set, "manage_api_keys", lambda o: given(o.key_gid, rate_limit=5)),
    Call(keys.key_revoke, "manage_api_keys", lambda o: given(o.key_gid)),
    Call(keys.key_reset, "manage_api_keys", lambda o: given(o.key_gid)),
    Call(keys.live_keys, "manage_api_keys"),
    # The audit trail and the decision log
    Call(verification.chain_verify, "access_audit_trail"),
    Call(records.log_records, "access_audit_trail"),
    Call(records.log_delete, "access_audit_trail", lambda o: given(records.LogFilter(status_codes=[200]))),
    # Jobs
    Call(jobs.job_start, "modify_rule", lambda o: given(BACKTEST, {})),
    Call(jobs.job_list, "view_rules", lambda o: given(BACKTEST)),
    Call(jobs.job_get, "view_rules", lambda o: given(BACKTEST, pk=o.backtest.pk)),
    Call(jobs.job_cancel, "modify_rule", lambda o: given(BACKTEST, pk=o.backtest.pk)),
    # Logic rules
    Call(rules.rule_create, "create_rule", lambda o: given(name="NEW", description="New", logic=HOLD)),
    Call(rules.rule_update, "modify_rule", lambda o: given(o.active.pk, logic=CANCEL)),
    Call(rules.rule_update, "modify_rule promote_rules", lambda o: given(o.auto_promoted.pk, logic=CANCEL)),
    Call(rules.rule_rollback, "modify_rule", lambda o: given(o.active.pk, revision=1)),
    Call(rules.rules_reorder, "reorder_rules", lambda o: given(rule_ids=[o.draft.pk, o.active.pk][::-1])),
    Call(rules.rule_restate, "modify_rule", lambda o: restated(o.draft, status="archived")),
    Call(rules.rule_restate, "reorder_rules", lambda o: restated(o.active, execution_order=9)),
    Call(rules.rule_restate, "promote_rules", lambda o: restated(o.draft, status="active")),
    Call(rules.rule_restate, "pause_rules", lambda o: restated(o.active, status="paused")),
    Call(rules.rule_restate, "modify_rule promote_rules", lambda o: restated(o.active, logic=CANCEL)),
    Call(lifecycle.rule_promote, "promote_rules", lambda o: given(o.draft.pk)),
    Call(lifecycle.rule_resume, "promote_rules", lambda o: given(o.paused.pk)),
    Call(lifecycle.rule_pause, "pause_rules", lambda o: given(o.active.pk)),
    Call(lifecycle.rule_archive, "modify_rule", lambda o: given(o.active.pk)),
    Call(lifecycle.rule_delete, "delete_rule", lambda o: given(o.active.pk)),
    Call(decision_logging.rule_decision_logging_set, "modify_rule", lambda o: given(o.active.pk, enabled=True)),
    Call(checking.logic_review, "view_rules", lambda o: given(HOLD)),
    Call(examples.example_create, "modify_rule", lambda o: given(o.draft.pk, name="New", event_data={}, expected=None)),
    Call(examples.example_delete, "modify_rule", lambda o: given(o.draft.pk, o.example.pk)),
    Call(example_pin, "modify_rule", lambda o: given(o.draft.pk, decision_id=o.decision.pk, expected="HOLD")),
    # Candidates and change requests
    Call(candidates.candidate_deploy, "modify_rule", lambda o: given(o.active.pk, SHADOW)),
    Call(candidates.candidate_deploy, "promote_rules", lambda o: given(o.active.pk, ROLLOUT, traffic_percent=5)),
    Call(candidates.candidate_remove, "modify_rule", lambda o: given(o.shadow.rule_id, SHADOW)),
    Call(candidates.candidate_remove, "promote_rules", lambda o: given(o.rollout.rule_id, ROLLOUT)),
    Call(candidates.candidate_promote, "promote_rules", lambda o: given(o.shadow.rule_id, SHADOW)),
    Call(
        editing.shadow_roll_out,
        "modify_rule promote_rules",
        lambda o: given(o.shadow.rule_id, logic=CANCEL, description="", traffic_percent=5),
    ),
    Call(change_requests.change_request_open, "modify_rule", lambda o: given(o.draft.pk, reason="Ready")),
    Call(change_requests.change_request_approve, "promote_rules", lambda o: given(o.change_request.pk)),
    Call(change_requests.change_request_reject, "promote_rules", lambda o: given(o.change_request.pk, reason="No")),
    # Identity rules
    Call(identity.identity_rule_create, "create_rule", lambda o: given(**IDENTITY_RULE)),
    Call(identity.identity_rule_create, "create_rule promote_rules", lambda o: given(**IDENTITY_RULE, enabled=True)),
    Call(identity.identity_rules_create, "create_rule", lambda o: given([IDENTITY_RULE])),
    Call(identity.identity_rule_update, "modify_rule", lambda o: given(o.identity_rule.public_id, name="New")),
    Call(
        identity.identity_rule_update,
        "modify_rule promote_rules",
        lambda o: given(o.enabled_identity_rule.public_id, name="New"),
    ),
    Call(
        identity.identity_rule_update,
        "modify_rule pause_rules",
        lambda o: given(o.enabled_identity_rule.public_id, enabled=False),
    ),
    Call(identity.identity_rule_enable, "promote_rules", lambda o: given(o.identity_rule.public_id)),
    Call(identity.identity_rule_disable, "pause_rules", lambda o: given(o.enabled_identity_rule.public_id)),
    Call(identity.identity_rule_delete, "delete_rule", lambda o: given(o.identity_rule.public_id)),
    Call(identity.identity_rules_delete, "delete_rule", lambda o: given(public_ids=[o.identity_rule.public_id])),
    # Outcomes, lists, field types and features
    Call(outcomes.outcome_create, "create_outcome", lambda o: given(name="NEW")),
    Call(outcomes.outcome_delete, "delete_outcome", lambda o: given(name="CANCEL")),
    Call(outcomes.outcomes_reorder, "manage_permissions", lambda o: given(outcome_ids=o.outcome_ids[::-1])),
    Call(lists.list_create, "create_list", lambda o: given(name="New")),
    Call(lists.list_rename, "modify_list", lambda o: given(o.list.pk, name="New")),
    Call(lists.list_delete, "delete_list", lambda o: given(o.list.pk)),
    Call(lists.entry_add, "modify_list", lambda o: given(o.list.pk, value="new")),
    Call(lists.entries_add, "modify_list", lambda o: given(o.list.pk, values=["new"])),
    Call(lists.entry_remove, "modify_list", lambda o: given(o.list.pk, o.entry.pk)),
    Call(list_import.list_import, "modify_list", lambda o: given(name=o.list.name, values=["new"], replace=False)),
    Call(list_import.list_import, "modify_list create_list", lambda o: given(name="New", values=[], replace=False)),
    Call(list_import.list_to_fill, "modify_list create_list", lambda o: given("New")),
    Call(field_types.field_type_set, "modify_field_types", lambda o: given(path="new", type="float")),
    Call(field_types.field_type_delete, "delete_field_type", lambda o: given(path=o.field_type.path)),
    Call(features.feature_create, "modify_features", lambda o: given(**feature_definition())),
    Call(features.feature_update, "modify_features", lambda o: given(o.feature.pk, name="New")),
    Call(features.feature_activate, "modify_features", lambda o: given(o.feature.pk)),
    Call(features.feature_deprecate, "modify_features", lambda o: given(o.active_feature.pk)),
    Call(features.feature_redraft, "modify_features", lambda o: given(o.active_feature.pk)),
    Call(features.feature_delete, "delete_feature", lambda o: given(o.active_feature.pk)),
    Call(features.entity_key_index, "modify_features", lambda o: given("shop")),
    Call(feature_jobs.feature_activation_start, "modify_features", lambda o: given(o.feature.pk)),
    Call(feature_jobs.feature_update_start, "modify_features", lambda o: given(o.feature.pk, name="New")),
    Call(feature_switch.feature_switch, "modify_features", lambda o: given(o.active_feature.pk)),
    Call(switch_impact.feature_switch_impact, "view_features view_rules", lambda o: given(o.active_feature.pk)),
    Call(graph_fields.graph_fields_set, "modify_features", lambda o: given(fields=[("card", "card")])),
    Call(relinking.relinking_start, "modify_features", lambda o: given([])),
    Call(decision_graphs.decision_graph, "view_rules", lambda o: given(o.decision.pk, max_events=5, max_hops=1)),
    Call(
        decision_graphs.entity_graph,
        "view_rules",
        lambda o: given(o.decision.pk, max_events=5, entity_type="card", digest="0" * 64),
    ),
    Call(previews.feature_preview, "view_features", lambda o: given(o.feature.pk, event_data={}, as_of=NOW)),
    # Settings, AI drafts and policy files
    Call(settings.settings_update, "manage_permissions", lambda o: given(mode="first_match")),
    Call(settings.settings_update, "manage_neutral_outcome", lambda o: given(neutral_outcome="HOLD")),
    Call(
        settings.settings_update,
        "manage_permissions manage_neutral_outcome",
        lambda o: given(approval_required=True, neutral_outcome="HOLD"),
    ),
    Call(ai_settings_update, "manage_permissions", lambda o: given(enabled=False)),
    Call(drafts.draft_generate, "create_rule", lambda o: given(prompt="Hold", mode="create"), Unavailable),
    Call(drafts.draft_generate, "modify_rule", lambda o: given(prompt="Hold", mode="edit"), Unavailable),
    Call(drafts.draft_apply, "create_rule", lambda o: given(generation_id=o.ai_draft_id)),
    Call(policy_export, READ_POLICY),
    Call(policy_import, READ_POLICY, lambda o: given(io.BytesIO(o.policy_file))),
    # Decisions and labels
    Call(dry_runs.event_try, "submit_test_events", lambda o: given(Event("new", {}, NOW))),
    Call(dry_runs.logic_try, "view_rules", lambda o: given(logic=HOLD, sample='{"amount": 1}')),
    Call(refused_events.refused_events_retry, "promote_rules"),
    Call(explanations.decision_explain, "view_rules", lambda o: given(o.decision.pk)),
    Call(
        decision_export.decisions_export, "view_rules", lambda o: given(Decision.objects.for_org(o.org_id), form="csv")
    ),
    Call(catalogue.label_create, "create_label", lambda o: given(name="NEW")),
    Call(catalogue.labels_create, "create_label", lambda o: given(names=["NEW"])),
    Call(catalogue.label_delete, "delete_label", lambda o: given(name=o.label.name)),
    Call(labelling.decision_mark, "create_label", lambda o: given(transaction_id=o.transaction, label=o.label.name)),
    Call(labelling.labels_import, "create_label", lambda o: given([LabelRow(1, o.transaction, None, o.label.name)])),
    Call(labelling.labels_apply, "create_label", lambda o: given([LabelRow(1, o.transaction, None, o.label.name)])),
    Call(
        labelling.imported_decisions_mark, "create_label", lambda o: given({o.decision.pk: (o.decision, o.label.name)})
    ),
    # Imports
    Call(
        events.events_import, "submit_test_events", lambda o: given([EventRow(1, "a", NOW, None, {})], source="a.csv")
    ),
    Call(uploads.upload_create, "submit_test_events", lambda o: given(kind="events", name="a", file=io.BytesIO(b"a"))),
    Call(uploads.upload_create, "create_label", lambda o: given(kind="labels", name="a", file=io.BytesIO(b"a"))),
    Call(uploads.upload_get, "modify_list", lambda o: given(o.upload.pk)),
    Call(uploads.upload_discard, "modify_list", lambda o: given(o.upload.pk)),
    Call(upload_jobs.upload_preview, "modify_list", lambda o: given(o.upload.pk, {"list": "Other"})),
    Call(upload_jobs.upload_import, "modify_list create_list", lambda o: given(o.upload.pk, {"list": "New"})),
    Call(
        upload_jobs.upload_import,
        "submit_test_events create_label",
        lambda o: given(o.events_upload.pk, {"id_column": "id", "label_column": "fraud"}),
    ),
    Call(upload_jobs.upload_cancel, "modify_list", lambda o: given(o.started_upload.pk)),
    # Cases
    Call(review.case_assign, "manage_cases", lambda o: given(o.case.pk, user_id=o.user.pk)),
    Call(review.case_note_add, "manage_cases", lambda o: given(o.case.pk, note="Called")),
    Call(
        review.case_resolve,
        "manage_cases",
        lambda o: given(o.case.pk, disposition="approved", note="Fine", label_id=o.label.pk),
    ),
    # Analytics
    Call(agent_tools.rule_blast_radius, "view_rules", lambda o: given(o.draft.pk, logic=CANCEL)),
    Call(agent_tools.rule_counterexamples, "view_rules view_labels", lambda o: given(o.draft.pk)),
    Call(backtests.backtest_start, "modify_rule", lambda o: given(o.draft.pk, logic=CANCEL)),
    Call(backtests.backtest_retry, "modify_rule", lambda o: given(o.cancelled_backtest.uuid)),
    Call(backtests.backtest_list, "view_rules", lambda o: given(o.draft.pk)),
    Call(impact.impact_start, "modify_rule", lambda o: given([impact.Change(logic=CANCEL)])),
    Call(tuning.tuning_start, "modify_rule", lambda o: given(o.draft.pk, line=1, column=14, label=o.label.name)),
    Call(quality_pairs.pair_create, "manage_permissions", lambda o: given(outcome="HOLD", label=o.label.name)),
    Call(quality_pairs.pair_update, "manage_permissions", lambda o: given(o.pair.pk, active=False)),
    Call(quality_pairs.pair_delete, "manage_permissions", lambda o: given(o.pair.pk)),
    Call(quality_reports.report_start, READ_QUALITY),
    Call(quality_reports.report_list, READ_QUALITY),
    Call(quality_reports.report_get, READ_QUALITY, lambda o: given(o.report.pk)),
    Call(quality_reports.report_latest, READ_QUALITY, lambda o: given(min_support=o.report.params["min_support"])),
    Call(
        alerts.alert_create, "manage_alerts", lambda o: given(name="A", outcome="HOLD", threshold=1, window_seconds=60)
    ),
    Call(stream.stream_read, "view_integrations", lambda o: given()),
    Call(
        subscriptions.subscription_create,
        "manage_integrations",
        lambda o: given(name="New", destination_type="webhook", config=o.subscription.config),
    ),
    Call(subscriptions.subscription_update, "manage_integrations", lambda o: given(o.subscription.pk, enabled=False)),
    Call(alerts.alert_update, "manage_alerts", lambda o: given(o.alert.pk, enabled=False)),
    Call(incidents.incident_acknowledge, "view_alerts", lambda o: given(o.incident.pk)),
    Call(live_states.live_states, "view_alerts", lambda o: given(["incidents"])),
    Call(live_states.live_states, "view_rules", lambda o: given(["decisions"])),
]

NEED_NO_PERMISSION = {
    "They open a transaction, in which the services that are called check their own.": [
        changes.change,
        editing.rule_as_seen,
        preflight.change_with_preflight,
        preflight.preflight,
        publishing.publishing_once,
    ],
    "They are steps of a change, called only by a service that has checked.": [
        candidates.candidate_end,
        candidates.candidate_start,
        candidates.rule_take_over,
        change_request_reviews.review_prepare,
        changes.announce,
        labelling.decisions_mark,
        lifecycle.activation,
        lifecycle.audit_rule,
        lifecycle.editable_rule,
        lifecycle.revise,
        publishing.publish,
        review.user_cases_unassign,
        safeguards.forbid_escalation,
        settings.policy_start,
        trail.record,
        trail.record_many,
        users.audit_user,
    ],
    "They leave out what the actor may not see, instead of refusing.": [
        inbox.notification_read,
        inbox.notifications_for,
        inbox.notifications_read_all,
        inbox.unread_count,
        uploads.kinds_allowed,
        uploads.upload_list,
    ],
    "Only a scheduled task calls it, under the operator's setting.": [retention.decisions_purge],
}
