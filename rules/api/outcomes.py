from typing import Any

from core.api import ApiView, Data, Envelope, Serializer, fields, operation
from core.permissions import Permission
from rules.models import Outcome
from rules.models.outcome import outcome_name_validator
from rules.services import outcomes


class OutcomeName(fields.Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=255, trim_whitespace=True, **options)

    def to_internal_value(self, data: Any) -> str:
        return outcomes.outcome_name(super().to_internal_value(data))


class RankedOutcome(Serializer):
    ao_id = fields.Integer(source="id")
    outcome_name = fields.Text(source="name")
    severity_rank = fields.Integer(source="rank")


class OutcomeItem(RankedOutcome):
    created_at = fields.Moment()


class OutcomeList(Serializer):
    outcomes = OutcomeItem(many=True)


class OutcomeChanged(Envelope):
    outcome = OutcomeItem(allow_null=True)


class NewOutcome(Serializer):
    outcome_name = OutcomeName(source="name", validators=[outcome_name_validator])


class Hierarchy(Serializer):
    outcomes = RankedOutcome(many=True)


class HierarchyOrder(Serializer):
    ordered_ao_ids = fields.List(fields.Integer(), source="outcome_ids", default=list)


class OutcomesView(ApiView):
    @operation(Permission.VIEW_OUTCOMES, answer=OutcomeList)
    def get(self) -> Data:
        """List the outcomes, most severe first."""
        return {"outcomes": Outcome.objects.for_org(self.org_id)}

    @operation(Permission.CREATE_OUTCOME, body=NewOutcome, answer=OutcomeChanged, status=201)
    def post(self, body: Data) -> Data:
        """Add an outcome, as the least severe."""
        return {"message": "Outcome created.", "outcome": outcomes.outcome_create(self.actor, **body)}


class OutcomeView(ApiView):
    @operation(Permission.DELETE_OUTCOME, answer=OutcomeChanged, errors=[400])
    def delete(self, outcome_name: str) -> Data:
        """Delete an outcome."""
        outcomes.outcome_delete(self.actor, name=outcome_name)
        return {"message": "Outcome deleted."}


class HierarchyView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=Hierarchy)
    def get(self) -> Data:
        """Read the order of severity."""
        return {"outcomes": Outcome.objects.for_org(self.org_id)}

    @operation(Permission.MANAGE_PERMISSIONS, body=HierarchyOrder, answer=Hierarchy, errors=[400])
    def put(self, body: Data) -> Data:
        """Set the order of severity."""
        outcomes.outcomes_reorder(self.actor, **body)
        return {"outcomes": Outcome.objects.for_org(self.org_id)}
