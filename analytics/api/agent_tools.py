from analytics.replay.recent import ReplayLimits
from analytics.services.agent_tools import NEGATIVE_LABELS, POSITIVE_LABELS, rule_blast_radius, rule_counterexamples
from core.api import ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission

DEFAULTS = ReplayLimits()


class ToolRequest(Serializer):
    rule_id = fields.Id()
    lookback_days = fields.Integer(min_value=1, max_value=365, default=DEFAULTS.lookback_days)
    sample_limit = fields.Integer(min_value=1, max_value=100, default=DEFAULTS.sample_limit)
    max_records = fields.Integer(min_value=1, max_value=100_000, default=DEFAULTS.max_records)


class BlastRadiusRequest(ToolRequest):
    proposed_logic = fields.Text(source="logic")
    group_by = fields.List(fields.Text(max_length=255, allow_blank=True), max_length=5, default=list)


class CounterexamplesRequest(ToolRequest):
    proposed_logic = fields.Text(source="logic", allow_blank=True, **OPTIONAL)
    positive_labels = fields.List(fields.Text(allow_blank=True), default=list(POSITIVE_LABELS))
    negative_labels = fields.List(fields.Text(allow_blank=True), default=list(NEGATIVE_LABELS))
    target_outcomes = fields.List(fields.Text(allow_blank=True), help_text="Null or empty is any outcome", **OPTIONAL)


class ToolTotals(Serializer):
    rule_id = fields.Integer()
    lookback_days = fields.Integer()
    total_records = fields.Integer()
    eligible_records = fields.Integer()
    skipped_records = fields.Integer()
    warnings = fields.List(fields.Text())


class OutcomeChange(Serializer):
    stored_result = fields.Object(child=fields.Integer())
    proposed_result = fields.Object(child=fields.Integer())
    outcome_delta = fields.Object(child=fields.Integer())
    changed_rule_outcome_count = fields.Integer(source="changed_count")
    changed_rule_outcome_rate = fields.Number(source="changed_rate")


class GroupDelta(OutcomeChange):
    group = fields.Object()
    total_records = fields.Integer()


class EvidenceItem(Serializer):
    transaction_id = fields.Text()
    event_version = fields.Integer()
    evaluation_decision_id = fields.Integer(source="decision_id")
    label_name = fields.Text(source="label", allow_null=True)
    stored_outcome = fields.Text(allow_null=True)
    proposed_outcome = fields.Text(allow_null=True)
    group = fields.Object()
    event_data = fields.Object()


class BlastRadius(ToolTotals, OutcomeChange):
    group_deltas = GroupDelta(many=True)
    flipped_events = EvidenceItem(many=True)


class CounterexampleBuckets(Serializer):
    fired_but_negative = EvidenceItem(many=True)
    missed_positive = EvidenceItem(many=True)
    candidate_fixes_existing = EvidenceItem(many=True)
    candidate_introduces_new_errors = EvidenceItem(many=True)


class Counterexamples(ToolTotals):
    positive_labels = fields.List(fields.Text(allow_blank=True))
    negative_labels = fields.List(fields.Text(allow_blank=True))
    target_outcomes = fields.List(fields.Text(allow_blank=True), allow_null=True)
    buckets = CounterexampleBuckets()


class BlastRadiusView(ApiView):
    @operation(Permission.VIEW_RULES, body=BlastRadiusRequest, answer=BlastRadius, errors=[400, 404])
    def post(self, body: Data) -> Data:
        """Compare a rule's saved logic with a proposal, over the newest current decisions."""
        return rule_blast_radius(self.actor, **body)


class CounterexamplesView(ApiView):
    @operation(
        (Permission.VIEW_RULES, Permission.VIEW_LABELS),
        body=CounterexamplesRequest,
        answer=Counterexamples,
        errors=[400, 404],
    )
    def post(self, body: Data) -> Data:
        """Find the labelled decisions that a rule gets wrong, and those that a proposal would put right or wrong."""
        return rule_counterexamples(self.actor, **body)
