from typing import Any

from analytics.api.quality import QualityMetric, QualitySummary
from analytics.services.backtests import BACKTEST, backtest_list, backtest_retry, backtest_start
from core.api import ApiView, Data, Envelope, Serializer, fields, operation
from core.permissions import Permission
from jobs.models import Job
from jobs.services.jobs import job_cancel, job_get

HISTORY_LENGTH = 3
STATUSES = {
    Job.Status.PENDING.value: "PENDING",
    Job.Status.RUNNING.value: "PENDING",
    Job.Status.DONE.value: "SUCCESS",
    Job.Status.FAILED.value: "FAILURE",
    Job.Status.CANCELLED.value: "CANCELLED",
}
UNTIL_DONE: dict[str, Any] = {"allow_null": True}


class NewBacktest(Serializer):
    r_id = fields.Id()
    new_rule_logic = fields.Text()


class QueuedBacktest(Envelope):
    task_id = fields.Text()
    queue_status = fields.Choice(Job.Status.values)


class FeatureSnapshot(Serializer):
    stat_path = fields.Text()
    feature_id = fields.Integer(allow_null=True)
    feature_kind = fields.Text()
    feature_version = fields.Integer(allow_null=True)
    as_of_start = fields.Moment()
    as_of_end = fields.Moment()
    window_start = fields.Moment()
    matched_event_count_min = fields.Integer()
    matched_event_count_max = fields.Integer()
    resolution_status_counts = fields.Object(child=fields.Integer())
    warning_count = fields.Integer()


class BacktestState(Serializer):
    status = fields.Choice(list(dict.fromkeys(STATUSES.values())))
    queue_status = fields.Choice(Job.Status.values)
    created_at = fields.Moment()
    completed_at = fields.Moment(allow_null=True)


class BacktestResult(BacktestState):
    error = fields.Text(allow_null=True)
    total_records = fields.Integer(**UNTIL_DONE)
    eligible_records = fields.Integer(**UNTIL_DONE)
    skipped_records = fields.Integer(**UNTIL_DONE)
    labeled_records = fields.Integer(**UNTIL_DONE)
    label_counts = fields.Object(child=fields.Integer(), **UNTIL_DONE)
    stored_result = fields.Object(child=fields.Integer(), **UNTIL_DONE)
    proposed_result = fields.Object(child=fields.Integer(), **UNTIL_DONE)
    stored_result_rate = fields.Object(child=fields.Number(), **UNTIL_DONE)
    proposed_result_rate = fields.Object(child=fields.Number(), **UNTIL_DONE)
    stored_quality_metrics = QualityMetric(many=True, **UNTIL_DONE)
    proposed_quality_metrics = QualityMetric(many=True, **UNTIL_DONE)
    stored_quality_summary = QualitySummary(**UNTIL_DONE)
    proposed_quality_summary = QualitySummary(**UNTIL_DONE)
    warnings = fields.List(fields.Text(), **UNTIL_DONE)
    feature_snapshots = FeatureSnapshot(many=True, **UNTIL_DONE)
    feature_snapshot_warnings = fields.List(fields.Text(), **UNTIL_DONE)


class PastBacktest(BacktestState):
    task_id = fields.Text()
    stored_logic = fields.Text()
    proposed_logic = fields.Text()


class BacktestHistory(Serializer):
    results = PastBacktest(many=True)


def _state(job: Job) -> Data:
    times = {"created_at": job.created_at, "completed_at": job.completed_at}
    return {"task_id": job.uuid, "status": STATUSES[job.status], "queue_status": job.status, **times}


class BacktestsView(ApiView):
    @operation(Permission.MODIFY_RULE, body=NewBacktest, answer=QueuedBacktest, errors=[400, 404])
    def post(self, body: Data) -> Data:
        """Replay the last 30 days through a rule's logic and a proposal."""
        job = backtest_start(self.actor, body["r_id"], logic=body["new_rule_logic"])
        return {"message": "Backtest queued.", **_state(job)}


class BacktestHistoryView(ApiView):
    @operation(Permission.VIEW_RULES, answer=BacktestHistory)
    def get(self, rule_id: int) -> Data:
        """List a rule's newest three backtests."""
        jobs = backtest_list(self.actor, rule_id).defer("result")[:HISTORY_LENGTH]
        return {"results": [{**job.params, **_state(job)} for job in jobs]}


class BacktestCancelView(ApiView):
    @operation(Permission.MODIFY_RULE, answer=QueuedBacktest, errors=[409])
    def delete(self, task_id: str) -> Data:
        """Cancel a backtest."""
        return {"message": "Backtest cancelled.", **_state(job_cancel(self.actor, BACKTEST, uuid=task_id))}


class BacktestRetryView(ApiView):
    @operation(Permission.MODIFY_RULE, answer=QueuedBacktest, errors=[409])
    def post(self, task_id: str) -> Data:
        """Run a failed or cancelled backtest again, as a new one."""
        return {"message": "Backtest queued.", **_state(backtest_retry(self.actor, task_id))}


class BacktestResultView(ApiView):
    @operation(Permission.VIEW_RULES, answer=BacktestResult)
    def get(self, task_id: str) -> Data:
        """Read a backtest's state and, once it is done, its figures."""
        job = job_get(self.actor, BACKTEST, uuid=task_id)
        return {**(job.result or {}), **_state(job), "error": job.error}
