from analytics.models import QualityPair
from analytics.services import quality_pairs
from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission


class NewPair(Serializer):
    outcome = fields.Text(max_length=255, trim_whitespace=True)
    label = fields.Text(max_length=255, trim_whitespace=True)  # type: ignore[assignment]


class PairEdit(Serializer):
    active = fields.Boolean()


class PairItem(NewPair, PairEdit):
    rqp_id = fields.Integer(source="id")
    created_at = fields.Moment()
    updated_at = fields.Moment()
    created_by = fields.Text(allow_null=True)


class PairList(Serializer):
    pairs = PairItem(many=True)


class PairOptions(Serializer):
    outcomes = fields.List(fields.Text())
    labels = fields.List(fields.Text())


class PairsView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=PairList)
    def get(self) -> Data:
        """List the pairs of outcome and label that rule quality can score."""
        return {"pairs": quality_pairs.pair_list(self.org_id)}

    @operation(Permission.MANAGE_PERMISSIONS, body=NewPair, answer=PairItem, errors=[400, 409])
    def post(self, body: Data) -> QualityPair:
        """Add a pair for rule quality to score."""
        return quality_pairs.pair_create(self.actor, **body)


class PairOptionsView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=PairOptions)
    def get(self) -> quality_pairs.PairChoices:
        """List the outcomes and labels that a pair can be made of."""
        return quality_pairs.pair_options(self.org_id)


class PairView(ApiView):
    @operation(Permission.MANAGE_PERMISSIONS, body=PairEdit, answer=PairItem)
    def put(self, pair_id: int, body: Data) -> QualityPair:
        """Switch a pair on or off."""
        return quality_pairs.pair_update(self.actor, pair_id, **body)

    @operation(Permission.MANAGE_PERMISSIONS)
    def delete(self, pair_id: int) -> None:
        """Delete a pair."""
        quality_pairs.pair_delete(self.actor, pair_id)
