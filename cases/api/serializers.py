"""The requests and answers of the case routes."""

from cases.models import Case, CaseEntry
from cases.models.case import MAX_NOTE_LENGTH
from core.api import Message, Serializer, fields
from core.api.fields import OPTIONAL
from evaluation.api.events import TriggeredRuleItem
from notifications.models import Severity


class CaseItem(Serializer):
    id = fields.Integer()
    transaction_id = fields.Text()
    status = fields.Choice(Case.Status.values)
    decision_state = fields.Choice(Case.DecisionState.values)
    priority = fields.Integer(help_text="The outcome's rank, so 1 is the most urgent; 0 if it has none")
    current_event_version_id = fields.Integer(source="decision_id")
    current_evaluation_decision_id = fields.Integer(source="decision_id")
    opened_by_evaluation_decision_id = fields.Integer(source="first_decision_id")
    previous_evaluation_decision_id = fields.Integer(source="previous_decision_id", allow_null=True)
    resolved_outcome = fields.Text(source="outcome", allow_null=True)
    previous_resolved_outcome = fields.Text(source="previous_outcome", allow_null=True)
    assigned_to_user_id = fields.Integer(source="assignee_id", allow_null=True)
    assigned_to_email = fields.Text(source="assignee_email", allow_null=True)
    resolved_by_user_id = fields.Integer(source="resolver_id", allow_null=True)
    resolved_by_email = fields.Text(source="resolver_email", allow_null=True)
    resolved_at = fields.Moment(allow_null=True)
    resolution_disposition = fields.Choice(Case.Disposition.values, source="disposition", allow_null=True)
    resolution_action = fields.Choice(Case.Action.values, source="action", allow_null=True)
    resolution_note = fields.Text(allow_null=True)
    resolution_label_id = fields.Integer(source="label_id", allow_null=True)
    reopened_from_case_id = fields.Integer(source="reopened_from_id", allow_null=True)
    created_at = fields.Moment()
    updated_at = fields.Moment()


class CaseEntryItem(Serializer):
    id = fields.Integer()
    case_id = fields.Integer()
    event_type = fields.Choice(CaseEntry.Kind.values, source="kind")
    actor_user_id = fields.Integer(source="user_id", allow_null=True)
    source_ed_id = fields.Integer(source="decision_id")
    details = fields.Object(child=fields.Json(allow_null=True))
    external_event_id = fields.Text(source="public_id")
    occurred_at = fields.Moment()
    created_at = fields.Moment(source="occurred_at")


class CaseDecisionItem(Serializer):
    evaluation_decision_id = fields.Integer(source="decision.id")
    transaction_id = fields.Text(source="decision.transaction_id")
    event_version_id = fields.Integer(source="decision.id")
    event_version = fields.Integer(source="decision.event_version")
    effective_at = fields.Moment(source="decision.effective_at")
    observed_at = fields.Moment(source="decision.observed_at")
    evaluated_at = fields.Moment(source="decision.decided_at")
    is_current = fields.Boolean(source="decision.is_current")
    resolved_outcome = fields.Text(source="decision.resolved_outcome", allow_null=True)
    outcome_counters = fields.Object(source="decision.outcome_counts", child=fields.Integer())
    event_data = fields.Object(source="decision.event_data")
    triggered_rules = TriggeredRuleItem(many=True)


class AlertLinkItem(Serializer):
    incident_id = fields.Integer(source="incident.id")
    alert_rule_id = fields.Integer(source="incident.alert_id")
    alert_rule_name = fields.Text(source="incident.alert_name")
    evaluation_decision_id = fields.Integer(source="decision_id")
    outcome = fields.Text(source="incident.outcome")
    severity = fields.Choice(Severity.values, source="incident.severity")
    observed_count = fields.Integer(source="incident.observed_count")
    threshold = fields.Integer(source="incident.threshold")
    window_start = fields.Moment(source="incident.window_start")
    window_end = fields.Moment(source="incident.window_end")
    triggered_at = fields.Moment(source="incident.triggered_at")


class CaseQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=200, default=50)
    offset = fields.Offset()


class CaseList(Serializer):
    cases = CaseItem(many=True)
    total = fields.Integer()


class CaseDetail(Serializer):
    case = CaseItem()
    events = CaseEntryItem(many=True)
    evaluation = CaseDecisionItem()
    alerts = AlertLinkItem(many=True)


class AssigneeItem(Serializer):
    id = fields.Integer()
    email = fields.Text()


class AssigneeList(Serializer):
    users = AssigneeItem(many=True)


class CaseEdit(Serializer):
    assigned_to_user_id = fields.Id(source="user_id", allow_null=True, required=False, help_text="Null unassigns")


class NewCaseNote(Serializer):
    note = fields.Text(max_length=MAX_NOTE_LENGTH)


class CaseVerdict(Serializer):
    resolution_disposition = fields.Choice(Case.Disposition.values, source="disposition")
    resolution_action = fields.Choice(Case.Action.values, source="action", default=Case.Action.NONE.value)
    resolution_note = fields.Text(source="note", max_length=MAX_NOTE_LENGTH)
    resolution_label_id = fields.Id(source="label_id", **OPTIONAL)
    expected_current_ed_id = fields.Id(source="expected_decision_id", **OPTIONAL)


class CaseSaved(Message):
    success = fields.Boolean()
    case = CaseItem()


class CaseNoteAdded(Message):
    success = fields.Boolean()
    event = CaseEntryItem()
