from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from rules.services.checking import Review, logic_review


class RuleSource(Serializer):
    rule_source = fields.Text(allow_blank=True)


class LogicProblem(Serializer):
    message = fields.Text()
    line = fields.Integer(allow_null=True)
    column = fields.Integer(allow_null=True)
    end_line = fields.Integer(allow_null=True)
    end_column = fields.Integer(allow_null=True)


class LogicVerdict(Serializer):
    valid = fields.Boolean(source="verdict.valid")
    params = fields.List(fields.Text(), source="verdict.params")
    referenced_lists = fields.List(fields.Text(), source="verdict.lists")
    referenced_outcomes = fields.List(fields.Text(), source="verdict.outcomes")
    referenced_features = fields.List(fields.Text(), source="verdict.features")
    warnings = fields.List(fields.Text())
    errors = LogicProblem(many=True, source="verdict.errors")  # type: ignore[assignment]


class VerifyView(ApiView):
    @operation(Permission.VIEW_RULES, body=RuleSource, answer=LogicVerdict)
    def post(self, body: Data) -> Review:
        """Check rule text without saving it."""
        return logic_review(self.actor, body["rule_source"])
