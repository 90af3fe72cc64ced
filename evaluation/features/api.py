from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.features.services.previews import FeaturePreview, feature_preview


class PreviewRequest(Serializer):
    event_data = fields.Object()
    as_of = fields.Moment()


class FeatureValue(Serializer):
    value = fields.Json(allow_null=True, help_text="A number, or null")
    matched_event_count = fields.Integer(source="matched")
    as_of = fields.Moment()
    window_start = fields.Moment()


class PreviewView(ApiView):
    @operation(Permission.VIEW_FEATURES, body=PreviewRequest, answer=FeatureValue, errors=[400])
    def post(self, feature_id: int, body: Data) -> FeaturePreview:
        """Compute a feature of any status for an event, as of a given time."""
        return feature_preview(self.actor, feature_id, **body)
