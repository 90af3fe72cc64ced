from rest_framework.exceptions import ErrorDetail, ValidationError

from core.api import ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from evaluation.services.examples import example_pin
from rules.api.outcomes import OutcomeName
from rules.models import Rule
from rules.services.examples import ExampleCheck, example_create, example_delete, examples_check


class NewExample(Serializer):
    name = fields.Text(max_length=255, **OPTIONAL)
    event_data = fields.Object(**OPTIONAL)
    stats = fields.Object(help_text="Feature values by `entity.name`", **OPTIONAL)
    evaluation_id = fields.Id(help_text="A decision to pin, in place of `event_data` and `stats`", **OPTIONAL)
    expected = OutcomeName(allow_null=True)

    def validate(self, attrs: Data) -> Data:
        if attrs["evaluation_id"] is None:
            fault = ErrorDetail("This field is required unless evaluation_id is given.", "required")
            faults = {name: [fault] for name in ("name", "event_data") if attrs[name] is None}
        else:
            fault = ErrorDetail("A pinned decision brings its own.", "invalid")
            faults = {name: [fault] for name in ("event_data", "stats") if attrs[name] is not None}
        if faults:
            raise ValidationError(faults)
        return attrs


class ExampleItem(Serializer):
    id = fields.Integer(source="example.id")
    name = fields.Text(source="example.name")
    event_data = fields.Object(source="example.event_data")
    stats = fields.Object(source="example.stats")
    expected = fields.Text(source="example.expected", allow_null=True)
    passing = fields.Boolean(source="passes")
    actual = fields.Text(allow_null=True)
    error = fields.Text(allow_null=True, help_text="Why the rule could not run on it")


class ExampleList(Serializer):
    examples = ExampleItem(many=True)


class ExamplesView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ExampleList)
    def get(self, rule_id: int) -> Data:
        """List a rule's examples, each tried on its present logic."""
        return {"examples": examples_check(Rule.objects.fetch(self.org_id, pk=rule_id))}

    @operation(Permission.MODIFY_RULE, body=NewExample, answer=ExampleItem, status=201, errors=[400])
    def post(self, rule_id: int, body: Data) -> ExampleCheck:
        """Add an example. While it fails on some logic, that logic cannot be put into service."""
        if (decision_id := body.pop("evaluation_id")) is None:
            example = example_create(self.actor, rule_id, **body)
        else:
            example = example_pin(
                self.actor, rule_id, decision_id=decision_id, name=body["name"], expected=body["expected"]
            )
        return examples_check(example.rule, examples=[example])[0]


class ExampleView(ApiView):
    @operation(Permission.MODIFY_RULE)
    def delete(self, rule_id: int, example_id: int) -> None:
        """Delete an example."""
        example_delete(self.actor, rule_id, example_id)
