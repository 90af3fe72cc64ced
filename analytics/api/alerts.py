from analytics.models import Alert, Incident
from analytics.models.alert import DEFAULT_COOLDOWN, LARGEST_SETTING, SHORTEST_WINDOW
from analytics.services.alerts import alert_create, alert_update
from analytics.services.incidents import incident_acknowledge
from core.api import ApiView, Data, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from notifications.models import Severity
from rules.api.outcomes import OutcomeName


class NewAlert(Serializer):
    name = fields.Text(max_length=255, trim_whitespace=True)
    outcome = OutcomeName()
    threshold = fields.Integer(min_value=1, max_value=LARGEST_SETTING)
    window_seconds = fields.Integer(min_value=SHORTEST_WINDOW, max_value=LARGEST_SETTING)
    cooldown_seconds = fields.Integer(min_value=0, max_value=LARGEST_SETTING, default=DEFAULT_COOLDOWN)
    enabled = fields.Boolean(default=True)


class AlertEdit(Serializer):
    name = fields.Text(max_length=255, trim_whitespace=True, **OPTIONAL)
    outcome = OutcomeName(**OPTIONAL)
    threshold = fields.Integer(min_value=1, max_value=LARGEST_SETTING, **OPTIONAL)
    window_seconds = fields.Integer(min_value=SHORTEST_WINDOW, max_value=LARGEST_SETTING, **OPTIONAL)
    cooldown_seconds = fields.Integer(min_value=0, max_value=LARGEST_SETTING, **OPTIONAL)
    enabled = fields.Boolean(**OPTIONAL)


class AlertItem(NewAlert):
    id = fields.Integer()
    created_at = fields.Moment()
    updated_at = fields.Moment()


class AlertList(Serializer):
    rules = AlertItem(many=True)


class IncidentItem(Serializer):
    id = fields.Integer()
    alert_rule_id = fields.Integer(source="alert_id")
    outcome = fields.Text()
    observed_count = fields.Integer()
    threshold = fields.Integer()
    severity = fields.Choice([Severity.CRITICAL.value])
    window_start = fields.Moment()
    window_end = fields.Moment()
    status = fields.Choice(Incident.Status.values)
    triggered_at = fields.Moment()
    acknowledged_at = fields.Moment(allow_null=True)
    acknowledged_by = fields.Text(allow_null=True)


class IncidentList(Serializer):
    incidents = IncidentItem(many=True)


class IncidentQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=200, default=50)


class AlertChanged(Message):
    success = fields.Boolean()
    rule = AlertItem(allow_null=True)
    incident = IncidentItem(allow_null=True)


class AlertsView(ApiView):
    @operation(Permission.VIEW_ALERTS, answer=AlertList)
    def get(self) -> Data:
        """List the alerts, newest first."""
        return {"rules": Alert.objects.for_org(self.org_id)}

    @operation(Permission.MANAGE_ALERTS, body=NewAlert, answer=AlertChanged, status=201, errors=[400, 409])
    def post(self, body: Data) -> Data:
        """Add an alert."""
        return {"success": True, "message": "Alert created.", "rule": alert_create(self.actor, **body)}


class AlertView(ApiView):
    @operation(Permission.MANAGE_ALERTS, body=AlertEdit, answer=AlertChanged, errors=[400, 409])
    def patch(self, rule_id: int, body: Data) -> Data:
        """Change or disable an alert."""
        return {"success": True, "message": "Alert updated.", "rule": alert_update(self.actor, rule_id, **body)}


class IncidentsView(ApiView):
    @operation(Permission.VIEW_ALERTS, query=IncidentQuery, answer=IncidentList)
    def get(self, query: Data) -> Data:
        """List the incidents, newest first."""
        return {"incidents": Incident.objects.for_org(self.org_id)[: query["limit"]]}


class AcknowledgeView(ApiView):
    @operation(Permission.VIEW_ALERTS, answer=AlertChanged)
    def post(self, incident_id: int) -> Data:
        """Acknowledge an incident."""
        incident = incident_acknowledge(self.actor, incident_id)
        return {"success": True, "message": "Incident acknowledged.", "incident": incident}
