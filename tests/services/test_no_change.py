"""A change that changes nothing writes nothing: no policy version, audit entry, history row or time of change."""

import io

import pytest

from accounts.services import keys, roles, users
from analytics.services import alerts, incidents, quality_pairs
from cases.services import review
from core.permissions import Permission
from evaluation.labels.services import catalogue, labelling
from notifications.outgoing.services.subscriptions import subscription_update
from notifications.services import inbox
from rules.ai.services.settings import ai_settings_update
from rules.identity.services import rules as identity
from rules.models import AiSettings, Candidate
from rules.policy_files.services import policy_export, policy_import
from rules.services import candidates, features, field_types, lifecycle, lists, outcomes, rules
from rules.services.decision_logging import rule_decision_logging_set
from rules.services.feature_switch import feature_switch
from rules.services.graph_fields import graph_fields_set
from rules.services.list_import import list_import
from rules.services.settings import settings_update
from tabular import LabelRow
from tests.services.objects import HOLD, Objects
from tests.tables import changed_tables

SHADOW = Candidate.Kind.SHADOW
AUDIT = {"AuditEntry", "AuditHead"}
POLICY = {"Organisation", "PolicyVersion"}

# Each is called twice, with the actor `a` and the objects `o`. The second call must write nothing.
REPEATS = {
    "order of rules": lambda a, o: rules.rules_reorder(a, rule_ids=sorted([o.draft.pk, o.active.pk], reverse=True)),
    "pause": lambda a, o: lifecycle.rule_pause(a, o.active.pk),
    "archive": lambda a, o: lifecycle.rule_archive(a, o.active.pk),
    "restated rule": lambda a, o: rules.rule_restate(
        a, o.draft.pk, description="Other", logic=HOLD, lane="main", execution_order=7, status="active"
    ),
    "decision logging": lambda a, o: rule_decision_logging_set(a, o.active.pk, enabled=True),
    "removed candidate": lambda a, o: candidates.candidate_remove(a, o.shadow.rule_id, SHADOW),
    "order of outcomes": lambda a, o: outcomes.outcomes_reorder(a, outcome_ids=o.outcome_ids[::-1]),
    "field type": lambda a, o: field_types.field_type_set(a, path="at", type="datetime", datetime_format="%Y"),
    "feature made a draft": lambda a, o: features.feature_redraft(a, o.active_feature.pk),
    "switched feature": lambda a, o: feature_switch(a, o.active_feature.pk),
    "entity index": lambda a, o: features.entity_key_index(a, "shop"),
    "graph fields": lambda a, o: graph_fields_set(a, fields=[("shop", "shop"), ("card", "card")]),
    "name of a list": lambda a, o: lists.list_rename(a, o.list.pk, name="Other"),
    "entries": lambda a, o: lists.entries_add(a, o.list.pk, values=["a", "b"]),
    "imported list": lambda a, o: list_import(a, name="Imported", values=["a", "b"], replace=True),
    "settings": lambda a, o: settings_update(a, mode="first_match", neutral_outcome="hold", strict_mode=True),
    "safety": lambda a, o: settings_update(a, on_rule_error="skip", error_outcome="hold", preflight="block"),
    "approval": lambda a, o: settings_update(a, approval_required=True),
    "AI model and key": lambda a, o: ai_settings_update(a, enabled=True, model=" small ", api_key="sk-1"),
    "AI key cleared": lambda a, o: ai_settings_update(a, enabled=False, clear_api_key=True),
    "identity rule": lambda a, o: identity.identity_rule_update(a, o.identity_rule.public_id, name="Other"),
    "identity rule enabled": lambda a, o: identity.identity_rule_enable(a, o.identity_rule.public_id),
    "identity rule disabled": lambda a, o: identity.identity_rule_disable(a, o.enabled_identity_rule.public_id),
    "identity rules deleted": lambda a, o: identity.identity_rules_delete(a, public_ids=[o.identity_rule.public_id]),
    "policy file": lambda a, o: policy_import(a, _with_other_description(a, o.active), prune=True),
    "new labels": lambda a, o: catalogue.labels_create(a, names=["scam"]),
    "label of a decision": lambda a, o: labelling.decision_mark(a, transaction_id=o.transaction, label=o.label.name),
    "imported labels": lambda a, o: labelling.imported_decisions_mark(a, {o.decision.pk: (o.decision, "SCAM")}),
    "assignee": lambda a, o: review.case_assign(a, o.case.pk, user_id=o.user.pk),
    "verdict": lambda a, o: review.case_resolve(a, o.case.pk, disposition="approved", note="Ok", label_id=o.label.pk),
    "alert": lambda a, o: alerts.alert_update(a, o.alert.pk, name=" Other ", outcome="cancel", threshold=9),
    "subscription": lambda a, o: subscription_update(a, o.subscription.pk, name=" Other ", config={"secret": "s"}),
    "acknowledgement": lambda a, o: incidents.incident_acknowledge(a, o.incident.pk),
    "notification read": lambda a, o: inbox.notification_read(a, o.notification.pk),
    "all notifications read": lambda a, o: (o.notification, inbox.notifications_read_all(a)),
    "quality pair": lambda a, o: quality_pairs.pair_update(a, o.pair.pk, active=False),
    "rate limit": lambda a, o: keys.key_rate_limit_set(a, o.key_gid, rate_limit=5),
    "role": lambda a, o: roles.role_update(a, o.role.pk, name="Other", description="Other"),
    "user with no field given": lambda a, o: users.user_update(a, o.user.pk),
}

# For these, the API promises a record even of a repeat. Each comes with the tables that may change.
RECORDED_REPEATS = {
    "edit of a rule": (
        lambda a, o: rules.rule_update(a, o.draft.pk, logic=HOLD),
        {*AUDIT, "Rule", "HistoricalRule"},
    ),
    "rollback": (
        lambda a, o: rules.rule_rollback(a, o.active.pk, revision=1),
        {*AUDIT, "Rule", "HistoricalRule"},
    ),
    "deployment": (
        lambda a, o: candidates.candidate_deploy(a, o.active.pk, SHADOW),
        {*AUDIT, *POLICY, "Candidate", "RuleSet"},
    ),
    "edit of a feature": (
        lambda a, o: features.feature_update(a, o.feature.pk, name="Other"),
        {*AUDIT, *POLICY, "Feature"},
    ),
    "activation": (lambda a, o: features.feature_activate(a, o.feature.pk), {*AUDIT, *POLICY, "Feature"}),
    "deprecation": (lambda a, o: features.feature_deprecate(a, o.feature.pk), {*AUDIT, *POLICY, "Feature"}),
    "permissions": (lambda a, o: roles.role_permissions_set(a, o.role.pk, permissions=[Permission.VIEW_RULES]), AUDIT),
    "fields of a user": (lambda a, o: users.user_update(a, o.user.pk, email="other@example.com", active=True), AUDIT),
    "label file": (
        lambda a, o: labelling.labels_import(a, [LabelRow(1, o.transaction, None, o.label.name)]),
        AUDIT,
    ),
}


def _with_other_description(actor, rule):
    return io.BytesIO("".join(policy_export(actor)).replace(rule.description, "Other").encode())


def written_by_a_repeat(call, actor):
    objects = Objects(actor)
    call(actor, objects)
    with changed_tables() as changed:
        call(actor, objects)
    return changed


@pytest.mark.parametrize("name", REPEATS)
def test_a_repeat_writes_nothing(actor, name):
    assert written_by_a_repeat(REPEATS[name], actor) == set()


@pytest.mark.parametrize("name", RECORDED_REPEATS)
def test_a_repeat_that_the_api_promises_to_record_writes_only_that(actor, name):
    call, tables = RECORDED_REPEATS[name]
    assert written_by_a_repeat(call, actor) == tables


@pytest.mark.parametrize("change", [{"type": "string"}, {"required": True}, {"datetime_format": "%Y"}], ids=str)
def test_any_one_difference_in_a_field_type_is_saved_and_published(actor, change):
    field_types.field_type_set(actor, path="at", type="datetime")
    with changed_tables() as changed:
        field_types.field_type_set(actor, **{"path": "at", "type": "datetime", **change})
    assert changed == {*AUDIT, *POLICY, "FieldType"}


@pytest.mark.parametrize("change", [{"enabled": False}, {"model": "large"}, {"api_key": "sk-2"}], ids=str)
def test_any_one_difference_in_the_ai_settings_is_saved(actor, change):
    ai_settings_update(actor, model="small", api_key="sk-1")
    with changed_tables() as changed:
        ai_settings_update(actor, **change)
    assert changed == {*AUDIT, "AiSettings"}


def test_an_ai_key_that_can_no_longer_be_decrypted_can_be_given_again(actor, settings):
    ai_settings_update(actor, model="small", api_key="sk-1")
    settings.SECRET_KEY = "another secret key"
    ai_settings_update(actor, api_key="sk-1")
    assert AiSettings.of(actor.org_id).api_key() == "sk-1"
