from core.api import ApiView, Serializer, fields, operation
from core.permissions import Permission
from evaluation.services.explanations import Explanation, decision_explain
from rules.api.rules import RuleName


class ConditionItem(Serializer):
    source = fields.Text()  # type: ignore[assignment]
    line = fields.Integer()
    column = fields.Integer()
    values = fields.Object(help_text="Each `$path` and `stat[...]` in it, keyed as written")
    result = fields.Boolean()


class ExplainedRuleItem(RuleName):
    revision = fields.Integer()
    logic = fields.Text()
    served_candidate = fields.Boolean(source="by_candidate", help_text="The logic is that of a rollout's candidate")
    outcome = fields.Text(source="trace.outcome", allow_null=True)
    conditions = ConditionItem(source="trace.conditions", many=True)
    conditions_truncated = fields.Boolean(source="trace.is_cut_short")


class SkippedRuleItem(RuleName):
    error = fields.Text()


class ExplanationItem(Serializer):
    evaluation_id = fields.Integer(source="decision.id")
    transaction_id = fields.Text(source="decision.transaction_id")
    resolved_outcome = fields.Text(source="decision.resolved_outcome", allow_null=True)
    rule_errors = SkippedRuleItem(source="decision.skipped_rules", many=True)
    reproduced = fields.Boolean(source="is_reproduced")
    rules = ExplainedRuleItem(many=True)


class ExplainView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ExplanationItem)
    def get(self, evaluation_id: int) -> Explanation:
        """Run a stored decision again, with tracing, under the policy of its own time."""
        return decision_explain(self.actor, evaluation_id)
