from core.api import Access, ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.outcomes import OutcomeName
from rules.api.rules import RuleName
from rules.models import Mode, OnRuleError, PreflightMode, RuntimeSettings
from rules.services.checking import invalid_allowlist_rules
from rules.services.settings import settings_update


class RuntimeEdit(Serializer):
    auto_promote_active_rule_updates = fields.Boolean(source="auto_promote", **OPTIONAL)
    main_rule_execution_mode = fields.Text(source="mode", allow_blank=True, **OPTIONAL)
    rule_quality_lookback_days = fields.Integer(source="quality_lookback_days", min_value=1, max_value=3650, **OPTIONAL)
    neutral_outcome = OutcomeName(**OPTIONAL)
    strict_mode_enabled = fields.Boolean(source="strict_mode", **OPTIONAL)


class InvalidAllowlistRule(RuleName):
    description = fields.Text(allow_blank=True)
    error = fields.Text()


class Runtime(Serializer):
    auto_promote_active_rule_updates = fields.Boolean(source="now.auto_promote")
    main_rule_execution_mode = fields.Choice(Mode.values, source="now.mode")
    rule_quality_lookback_days = fields.Integer(source="now.quality_lookback_days")
    neutral_outcome = fields.Text(source="now.neutral_outcome")
    strict_mode_enabled = fields.Boolean(source="now.strict_mode")
    default_auto_promote_active_rule_updates = fields.Boolean(source="default.auto_promote")
    default_main_rule_execution_mode = fields.Choice(Mode.values, source="default.mode")
    default_rule_quality_lookback_days = fields.Integer(source="default.quality_lookback_days")
    default_neutral_outcome = fields.Text(source="default.neutral_outcome")
    default_strict_mode_enabled = fields.Boolean(source="default.strict_mode")
    invalid_allowlist_rules = InvalidAllowlistRule(many=True)


class Safety(Serializer):
    on_rule_error = fields.Choice(OnRuleError.values)
    error_outcome = fields.Text(allow_null=True)
    preflight = fields.Choice(PreflightMode.values)


class SafetyEdit(Serializer):
    on_rule_error = fields.Choice(OnRuleError.values, required=False)
    error_outcome = OutcomeName(required=False, allow_null=True, help_text="Null clears it")
    preflight = fields.Choice(PreflightMode.values, required=False)


def _runtime(settings: RuntimeSettings) -> Data:
    invalid = [{**vars(rule), "error": error} for rule, error in invalid_allowlist_rules(settings.org_id)]
    return {"now": settings, "default": RuntimeSettings(), "invalid_allowlist_rules": invalid}


class RuntimeView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=Runtime)
    def get(self) -> Data:
        """Read the runtime settings."""
        return _runtime(RuntimeSettings.of(self.org_id))

    @operation(Access.BY_REQUEST, body=RuntimeEdit, answer=Runtime, errors=[400])
    def put(self, body: Data) -> Data:
        """Change some runtime settings.

        `neutral_outcome` needs `manage_neutral_outcome`, and the others `manage_permissions`.
        """
        return _runtime(settings_update(self.actor, **body))


class SafetyView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=Safety)
    def get(self) -> RuntimeSettings:
        """Read what happens when a rule fails, and when a change fails on recent decisions."""
        return RuntimeSettings.of(self.org_id)

    @operation(Permission.MANAGE_PERMISSIONS, body=SafetyEdit, answer=Safety, errors=[400])
    def put(self, body: Data) -> RuntimeSettings:
        """Change some safety settings."""
        return settings_update(self.actor, **body) if body else RuntimeSettings.of(self.org_id)
