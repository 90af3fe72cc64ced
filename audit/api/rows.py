"""The serializers for each kind of audit entry."""

from core.api import Serializer, fields


class Stamp(Serializer):
    changed = fields.Moment()
    changed_by = fields.Text(source="actor", allow_null=True)


class AuditRow(Stamp):
    id = fields.Integer(source="position")
    action = fields.Text()


class DetailedRow(AuditRow):
    details = fields.Text(source="data.details", allow_null=True)


class RuleAuditRow(Stamp):
    r_id = fields.Integer(source="key")
    rid = fields.Text(source="data.name")
    version = fields.Integer(source="data.revision")
    logic = fields.Text(source="data.logic")
    description = fields.Text(source="data.description", allow_blank=True)
    execution_order = fields.Integer(source="data.execution_order")
    status = fields.Text(source="data.status")
    action = fields.Text()
    to_status = fields.Text(source="data.to_status", allow_null=True)
    effective_from = fields.Moment(source="data.effective_from", allow_null=True)


class ListAuditRow(DetailedRow):
    ul_id = fields.Integer(source="key")
    list_name = fields.Text(source="data.name")


class OutcomeAuditRow(AuditRow):
    ao_id = fields.Integer(source="key")
    outcome_name = fields.Text(source="data.name")


class LabelAuditRow(DetailedRow):
    el_id = fields.Integer(source="key")
    label = fields.Text(source="data.name")  # type: ignore[assignment]


class UserAuditRow(DetailedRow):
    user_id = fields.Integer(source="key")
    user_email = fields.Text(source="data.name")


class RoleAuditRow(DetailedRow):
    role_id = fields.Integer(source="key")
    role_name = fields.Text(source="data.name")


class FieldTypeAuditRow(DetailedRow):
    field_name = fields.Text(source="key")  # type: ignore[assignment]
    configured_type = fields.Text(source="data.type")
    required = fields.Boolean(source="data.required")  # type: ignore[assignment]
    datetime_format = fields.Text(source="data.datetime_format", allow_null=True, allow_blank=True)


class FeatureAuditRow(DetailedRow):
    fd_id = fields.Integer(source="key")
    entity = fields.Text(source="data.entity")
    feature_name = fields.Text(source="data.feature_name")
    version = fields.Integer(source="data.version")


class KeyAuditRow(AuditRow):
    api_key_gid = fields.Text(source="key")
    label = fields.Text(source="data.name", allow_blank=True)  # type: ignore[assignment]


class AiDraftAuditRow(AuditRow):
    generation_id = fields.Text(source="key")
    r_id = fields.Integer(source="data.rule_id", allow_null=True)
    mode = fields.Text(source="data.mode")
    evaluation_lane = fields.Text(source="data.lane")
    provider = fields.Text(source="data.provider")
    model = fields.Text(source="data.model")
    prompt_excerpt = fields.Text(source="data.name", allow_blank=True)
    prompt_hash = fields.Text(source="data.prompt_hash")
    validation_status = fields.Text(source="data.validation_status")
    repair_attempted = fields.Boolean(source="data.repair_attempted")
    applyable = fields.Boolean(source="data.applyable")


class StrictModeAuditRow(DetailedRow):
    enabled = fields.Boolean(source="data.enabled")
