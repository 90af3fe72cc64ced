from analytics.services import quality_reports
from analytics.services.quality import LONGEST_LOOKBACK, QUALITY_NEEDS, Quality, rule_quality, terms_now
from core.api import ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from jobs.models import Job
from rules.api.rules import RuleName

STATUSES: dict[str, str] = {
    Job.Status.PENDING: "PENDING",
    Job.Status.RUNNING: "RUNNING",
    Job.Status.DONE: "SUCCESS",
    **dict.fromkeys(quality_reports.FAILURES, "FAILURE"),
}


class QualityQuery(Serializer):
    min_support = fields.Integer(min_value=1, default=1)
    lookback_days = fields.Integer(min_value=1, max_value=LONGEST_LOOKBACK, **OPTIONAL)


class QualityReportRequest(QualityQuery):
    force_refresh = fields.Boolean(default=False)


class DescribedRule(RuleName):
    description = fields.Text(allow_blank=True)


class QualityMetric(Serializer):
    outcome = fields.Text()
    label = fields.Text()  # type: ignore[assignment]
    true_positive = fields.Integer()
    false_positive = fields.Integer()
    false_negative = fields.Integer()
    predicted_positives = fields.Integer()
    actual_positives = fields.Integer()
    precision = fields.Number(allow_null=True)
    recall = fields.Number(allow_null=True)
    f1 = fields.Number(allow_null=True)


class QualitySummary(Serializer):
    pair_count = fields.Integer()
    average_precision = fields.Number(allow_null=True)
    average_recall = fields.Number(allow_null=True)
    average_f1 = fields.Number(allow_null=True)
    best_pair = fields.Text(allow_null=True)
    worst_pair = fields.Text(allow_null=True)


class RulePairMetric(DescribedRule, QualityMetric):
    pass


class RankedRule(DescribedRule, QualitySummary):
    labeled_events = fields.Integer(source="labelled")


class QualityTerms(Serializer):
    min_support = fields.Integer()
    lookback_days = fields.Integer()
    freeze_at = fields.Moment()


class RuleQuality(QualityTerms):
    total_labeled_events = fields.Integer(source="labelled")
    pair_metrics = RulePairMetric(source="metrics", many=True)
    best_rules = RankedRule(source="best", many=True)
    worst_rules = RankedRule(source="worst", many=True)


class QualityReport(QualityTerms):
    report_id = fields.Integer(source="id")
    task_id = fields.Text(source="uuid")
    status = fields.Choice(list(dict.fromkeys(STATUSES.values())))
    created_at = fields.Moment()
    started_at = fields.Moment(allow_null=True)
    completed_at = fields.Moment(allow_null=True)
    cached = fields.Boolean()
    error = fields.Text(allow_null=True)
    result = RuleQuality(allow_null=True)


def _report(job: Job, *, cached: bool = False) -> Data:
    return {**vars(job), **job.params, "status": STATUSES[job.status], "cached": cached}


class QualityView(ApiView):
    @operation(QUALITY_NEEDS, query=QualityQuery, answer=RuleQuality)
    def get(self, query: Data) -> Quality:
        """Measure every rule's precision and recall now, storing nothing."""
        return rule_quality(self.org_id, terms_now(self.org_id, **query))


class ReportsView(ApiView):
    @operation(QUALITY_NEEDS, body=QualityReportRequest, answer=QualityReport, errors=[404])
    def post(self, body: Data) -> Data:
        """Find the newest matching rule-quality report or, with `force_refresh`, start one in the background."""
        if body.pop("force_refresh"):
            return _report(quality_reports.report_start(self.actor, **body))
        return _report(quality_reports.report_latest(self.actor, **body), cached=True)


class ReportView(ApiView):
    @operation(QUALITY_NEEDS, answer=QualityReport)
    def get(self, report_id: int) -> Data:
        """Read a rule-quality report."""
        return _report(quality_reports.report_get(self.actor, report_id))
