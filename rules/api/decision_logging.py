from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from rules.models import Rule
from rules.services.decision_logging import rule_decision_logging_set


class AuditLogging(Serializer):
    enabled = fields.Boolean(source="audit_logging")


class AuditLoggingView(ApiView):
    @operation(Permission.VIEW_RULES, answer=AuditLogging)
    def get(self, rule_id: int) -> Rule:
        """Tell whether the rule's runs are written to the decision log."""
        return Rule.objects.fetch(self.org_id, pk=rule_id)

    @operation(Permission.MODIFY_RULE, body=AuditLogging, answer=AuditLogging)
    def put(self, rule_id: int, body: Data) -> Rule:
        """Start or stop writing the rule's runs to the decision log. Its revision and status stay as they are."""
        return rule_decision_logging_set(self.actor, rule_id, enabled=body["audit_logging"])
