from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.models import Trial
from evaluation.services.candidate_results import CandidateComparison, comparisons, live_trials
from rules.models import Candidate

SHADOW, ROLLOUT = Candidate.Kind.SHADOW, Candidate.Kind.ROLLOUT
NO_MATCH = "None"


class ResultsQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=200, default=50)


class TrialItem(Serializer):
    evaluation_decision_id = fields.Integer(source="decision_id")
    r_id = fields.Integer(source="candidate.rule_id")
    transaction_id = fields.Text(source="decision.transaction_id")
    effective_at = fields.Moment(source="decision.effective_at")
    created_at = fields.Moment(source="decision.decided_at")


class ShadowResult(TrialItem):
    sr_id = fields.Integer(source="id")
    rule_result = fields.Text()


class RolloutResult(TrialItem):
    dr_id = fields.Integer(source="id")
    selected_variant = fields.Choice(["candidate", "control"])
    traffic_percent = fields.Integer(source="candidate.traffic_percent")
    bucket = fields.Integer()
    control_result = fields.Text(allow_null=True)
    candidate_result = fields.Text(allow_null=True)
    returned_result = fields.Text(allow_null=True)


class ShadowResults(Serializer):
    results = ShadowResult(many=True)
    total = fields.Integer()


class RolloutResults(ShadowResults):
    results = RolloutResult(many=True)  # type: ignore[assignment]


class OutcomeCount(Serializer):
    outcome = fields.Text()
    count = fields.Integer()


class CandidateFigures(Serializer):
    r_id = fields.Integer(source="candidate.rule_id")
    total = fields.Integer()


class ShadowFigures(CandidateFigures):
    shadow_outcomes = OutcomeCount(many=True, source="candidate_outcomes")
    prod_outcomes = OutcomeCount(many=True, source="control_outcomes")


class RolloutFigures(CandidateFigures):
    traffic_percent = fields.Integer(source="candidate.traffic_percent")
    served_candidate = fields.Integer()
    served_control = fields.Integer()
    candidate_outcomes = OutcomeCount(many=True)
    control_outcomes = OutcomeCount(many=True)


class ShadowStats(Serializer):
    rules = ShadowFigures(many=True)


class RolloutStats(Serializer):
    rules = RolloutFigures(many=True)


def _results(org_id: int, kind: Candidate.Kind, limit: int) -> Data:
    def item(trial: Trial) -> Data:
        return {
            **vars(trial),
            "decision": trial.decision,
            "candidate": trial.candidate,
            "rule_result": trial.candidate_result or NO_MATCH,
            "selected_variant": "candidate" if trial.candidate_was_selected else "control",
        }

    trials = live_trials(org_id, kind)
    return {
        "results": list(map(item, trials.prefetch_related("decision", "candidate")[:limit])),
        "total": trials.count(),
    }


def _figures(org_id: int, kind: Candidate.Kind) -> list[Data]:
    def counts(outcomes: list[tuple[str | None, int]]) -> list[Data]:
        return [{"outcome": outcome or NO_MATCH, "count": count} for outcome, count in outcomes]

    def item(comparison: CandidateComparison) -> Data:
        return {
            "candidate": comparison.candidate,
            "total": comparison.total,
            "served_candidate": comparison.selected,
            "served_control": comparison.total - comparison.selected,
            "candidate_outcomes": counts(comparison.candidate_outcomes),
            "control_outcomes": counts(comparison.control_outcomes),
        }

    return list(map(item, comparisons(org_id, Candidate.live(org_id).filter(kind=kind))))


class ShadowResultsView(ApiView):
    @operation(Permission.VIEW_RULES, query=ResultsQuery, answer=ShadowResults)
    def get(self, query: Data) -> Data:
        """List the newest results of the candidates in shadow."""
        return _results(self.org_id, SHADOW, query["limit"])


class ShadowStatsView(ApiView):
    @operation(Permission.VIEW_RULES, answer=ShadowStats)
    def get(self) -> Data:
        """Compare each shadow that has results with production."""
        return {"rules": [figures for figures in _figures(self.org_id, SHADOW) if figures["total"]]}


class RolloutResultsView(ApiView):
    @operation(Permission.VIEW_RULES, query=ResultsQuery, answer=RolloutResults)
    def get(self, query: Data) -> Data:
        """List the newest results of the rollouts."""
        return _results(self.org_id, ROLLOUT, query["limit"])


class RolloutStatsView(ApiView):
    @operation(Permission.VIEW_RULES, answer=RolloutStats)
    def get(self) -> Data:
        """Compare each rollout's candidate with its control."""
        return {"rules": _figures(self.org_id, ROLLOUT)}
