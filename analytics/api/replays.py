"""The routes that start, read and cancel impact reports and tunings."""

from typing import Any

from analytics.replay.impact import impact_completed
from analytics.services.impact import DEFAULT_DAYS, IMPACT, MAX_CHANGES, MAX_DAYS, Change, impact_start
from analytics.services.tuning import MAX_VALUES, TUNING, tuning_start
from core.api import ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from jobs.models import Job
from jobs.services.jobs import job_cancel, job_get


class StartedJob(Serializer):
    id = fields.Integer()
    status = fields.Choice(Job.Status.values)


class JobState(StartedJob):
    progress = fields.Number(min_value=0, max_value=1)
    error = fields.Text(allow_null=True)
    created_at = fields.Moment()
    completed_at = fields.Moment(allow_null=True)


class PolicyChange(Serializer):
    r_id = fields.Id(source="rule_id", **OPTIONAL)
    logic = fields.Text(allow_blank=True, **OPTIONAL)
    active = fields.Boolean(default=True)


class NewImpact(Serializer):
    changes = fields.List(PolicyChange(), min_length=1, max_length=MAX_CHANGES)
    days = fields.Integer(min_value=1, max_value=MAX_DAYS, default=DEFAULT_DAYS)


class AffectedDecisions(Serializer):
    count = fields.Integer()
    labels = fields.Object(child=fields.Integer())
    samples = fields.List(fields.Integer())


class Transition(AffectedDecisions):
    def get_fields(self) -> Data:
        """Add the `from` and `to` fields. `from` is a Python keyword, so it cannot be declared like the rest."""
        return {"from": fields.Text(allow_null=True), "to": fields.Text(allow_null=True), **super().get_fields()}


class Refusal(AffectedDecisions):
    error = fields.Text()


class ImpactResult(Serializer):
    total = fields.Integer()
    would_fail = fields.Integer(help_text="The sum of `would_be_refused` and `would_skip_a_rule`")
    would_be_refused = fields.Integer()
    would_skip_a_rule = fields.Integer()
    changed = fields.Integer()
    skipped = fields.Integer()
    refusals = Refusal(many=True)
    rule_errors = Refusal(many=True)
    transitions = Transition(many=True)

    def to_representation(self, instance: Data) -> Data:
        return super().to_representation(impact_completed(instance))


class ImpactReport(JobState):
    result = ImpactResult(allow_null=True)


class ExactNumber(fields.Number):
    """A number that is passed on unchanged, since 5 and 5.0 can differ in a rule. The service refuses other values."""

    def to_internal_value(self, data: Any) -> Any:
        return data

    def to_representation(self, value: Any) -> Any:
        return value


class NewTuning(Serializer):
    line = fields.Integer(min_value=1)
    column = fields.Integer(min_value=1)
    label = fields.Text()  # type: ignore[assignment]
    values = fields.List(ExactNumber(), min_length=1, max_length=MAX_VALUES, **OPTIONAL)
    logic = fields.Text(**OPTIONAL)


class TuningPoint(Serializer):
    value = ExactNumber()
    hits = fields.Integer()
    labeled_hits = fields.Integer()
    true_positive = fields.Integer()
    precision = fields.Number(allow_null=True)
    recall = fields.Number(allow_null=True)


class TuningResult(Serializer):
    current_value = ExactNumber()
    total = fields.Integer()
    skipped = fields.Integer()
    actual_positives = fields.Integer()
    warnings = fields.List(fields.Text())
    points = TuningPoint(many=True)


class TuningReport(JobState):
    result = TuningResult(allow_null=True)


class ImpactsView(ApiView):
    @operation(Permission.MODIFY_RULE, body=NewImpact, answer=StartedJob, status=202, errors=[400, 404])
    def post(self, body: Data) -> Job:
        """Find whose final outcome these changes would alter."""
        return impact_start(self.actor, [Change(**each) for each in body["changes"]], days=body["days"])


class ImpactView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ImpactReport)
    def get(self, impact_id: int) -> Job:
        """Read an impact report."""
        return job_get(self.actor, IMPACT, pk=impact_id)

    @operation(Permission.MODIFY_RULE, answer=ImpactReport, errors=[409])
    def delete(self, impact_id: int) -> Job:
        """Cancel an impact report."""
        return job_cancel(self.actor, IMPACT, pk=impact_id)


class TuneView(ApiView):
    @operation(Permission.MODIFY_RULE, body=NewTuning, answer=StartedJob, status=202, errors=[400])
    def post(self, rule_id: int, body: Data) -> Job:
        """Try other values for a number in a rule's logic."""
        return tuning_start(self.actor, rule_id, **body)


class TuningView(ApiView):
    @operation(Permission.VIEW_RULES, answer=TuningReport)
    def get(self, tuning_id: int) -> Job:
        """Read the hits, precision and recall at each value."""
        return job_get(self.actor, TUNING, pk=tuning_id)

    @operation(Permission.MODIFY_RULE, answer=TuningReport, errors=[409])
    def delete(self, tuning_id: int) -> Job:
        """Cancel tuning."""
        return job_cancel(self.actor, TUNING, pk=tuning_id)
