from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.features.services.previews import feature_preview
from evaluation.features.services.switch_impact import SwitchImpact, feature_switch_impact
from rules.api.features import FeatureOptions


class PreviewRequest(Serializer):
    event_data = fields.Object()
    as_of = fields.Moment()


class FeatureValue(Serializer):
    value = fields.Json(allow_null=True, help_text="A number, or null")
    matched_event_count = fields.Integer(source="matched")
    as_of = fields.Moment()
    window_start = fields.Moment()
    warnings = fields.List(fields.Text(), required=False, help_text="Present if the value may be too low")


class SwitchTransition(Serializer):
    before = fields.Text(allow_null=True)
    after = fields.Text(allow_null=True)
    count = fields.Integer()


class SwitchReport(Serializer):
    checked = fields.Integer()
    values_changed = fields.Integer()
    outcomes_changed = fields.Integer()
    would_fail = fields.Integer()
    would_stop_failing = fields.Integer()
    transitions = SwitchTransition(many=True)


class PreviewView(ApiView):
    @operation(Permission.VIEW_FEATURES, body=PreviewRequest, answer=FeatureValue, errors=[400])
    def post(self, feature_id: int, body: Data) -> Data:
        """Compute a feature of any status for an event, as of a given time."""
        preview = feature_preview(self.actor, feature_id, **body)
        return preview._asdict() | ({"warnings": [preview.warning]} if preview.warning else {})


class SwitchImpactView(ApiView):
    @operation(
        (Permission.VIEW_FEATURES, Permission.VIEW_RULES), body=FeatureOptions, answer=SwitchReport, errors=[400]
    )
    def post(self, feature_id: int, body: Data) -> SwitchImpact:
        """Try a switch of an active feature on the newest 1,000 current decisions, and store nothing."""
        return feature_switch_impact(self.actor, feature_id, **body)
