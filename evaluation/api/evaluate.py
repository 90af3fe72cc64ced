from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from accounts.api.authentication import ApiKeyAuthentication, BearerAuthentication
from accounts.services.keys import Caller
from accounts.services.rate_limits import rate_limit_spend
from audit.decision_log.services.writing import Call
from core.api import Access, ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.errors import Rejected
from core.permissions import Permission
from evaluation.api.log_headers import CALL_HEADERS, correlate, is_on
from evaluation.api.pending import PendingAnswer
from evaluation.models import Match, SkippedRule
from evaluation.models.decision import MAX_TRANSACTION_ID_LENGTH
from evaluation.services.dry_runs import event_try, logic_try
from evaluation.submissions import Event, Receipt, Standing, Submission
from rules.api.rules import RuleName
from rules.api.verification import RuleSource
from rules.models import Lane


class NewEvent(Serializer):
    transaction_id = fields.Text(max_length=MAX_TRANSACTION_ID_LENGTH)
    effective_at = fields.Moment()
    observed_at = fields.Moment(**OPTIONAL)
    terminal_state = fields.Boolean(source="is_terminal", default=False)
    event_data = fields.Object(source="data")


class RuleFailure(Serializer):
    r_id = fields.Integer()
    rid = fields.Text()
    error = fields.Text()


class Results(Serializer):
    transaction_id = fields.Text()
    rule_results = fields.Object(child=fields.Text(), help_text="Outcomes by `r_id`, for the rules that matched")
    outcome_counters = fields.Object(child=fields.Integer())
    outcome_set = fields.List(fields.Text())
    resolved_outcome = fields.Text(allow_null=True)
    rule_errors = RuleFailure(many=True, required=False, help_text="Present if rules failed and were skipped")
    evaluation_status = fields.Choice([standing.value for standing in Standing])
    superseded_evaluation_id = fields.Integer(allow_null=True)


class StoredDecision(Results):
    event_version = fields.Integer()
    event_version_id = fields.Integer()
    evaluation_id = fields.Integer()
    is_current = fields.Boolean()


class EvaluatedRule(RuleName):
    description = fields.Text(allow_blank=True)
    evaluation_lane = fields.Choice(Lane.values, source="lane")
    outcome = fields.Text(allow_null=True)
    matched = fields.Boolean()


class DryRun(Results):
    event_version = fields.Integer(allow_null=True)
    event_version_id = fields.Integer(allow_null=True)
    evaluation_id = fields.Integer(allow_null=True)
    is_current = fields.Boolean(allow_null=True)
    dry_run = fields.Boolean()
    skipped_main_rules = fields.Boolean()
    all_rule_results = fields.Object(child=fields.Text(allow_null=True))
    evaluated_rules = EvaluatedRule(many=True)


class RuleTest(RuleSource):
    test_json = fields.Text(allow_blank=True)


class RuleTestResult(Serializer):
    status = fields.Choice(["ok", "error"])
    reason = fields.Text()
    rule_outcome = fields.Text(allow_null=True, allow_blank=True)


def _results(
    transaction_id: str, matches: Sequence[Match], resolved_outcome: str | None, skipped: Sequence[SkippedRule]
) -> Data:
    counts = Counter(match.outcome for match in matches) if matches else {}
    return {
        "transaction_id": transaction_id,
        "rule_results": {str(match.rule_id): match.outcome for match in matches},
        "outcome_counters": counts,
        "outcome_set": sorted(counts),
        "resolved_outcome": resolved_outcome,
        **({"rule_errors": [{"r_id": r.id, "rid": r.name, "error": r.error} for r in skipped]} if skipped else {}),
    }


def decision_answer(result: Receipt | Exception) -> Data:
    """Return a decision in its wire form, which spares the busiest route a serializer. An error is raised."""
    if isinstance(result, Exception):
        raise result
    decision, standing = result
    return {
        **_results(decision.transaction_id, decision.matches, decision.resolved_outcome, decision.skipped_rules),
        "event_version": decision.event_version,
        "event_version_id": decision.pk,
        "evaluation_id": decision.pk,
        "evaluation_status": standing,
        "is_current": decision.is_current,
        "superseded_evaluation_id": decision.superseded_by_id,
    }


class DecidingView(ApiView):
    authentication_classes = [ApiKeyAuthentication, BearerAuthentication]
    described_parameters = CALL_HEADERS

    def submission_of(self, events: Sequence[Event]) -> Submission:
        """Return the events as a submission, or raise Throttled if they are beyond the key's rate limit."""
        caller, version = self.request.user, None
        if isinstance(caller, Caller):
            rate_limit_spend(caller, len(events))
            version = caller.policy_version
        return Submission(self.org_id, events, call=lambda: self._call, policy_version=version)

    @cached_property
    def _call(self) -> Call:
        caller = self.request.user
        key_gid = caller.gid if isinstance(caller, Caller) else None
        correlation_id = correlate(self.request, self.headers)
        return Call(self.org_id, correlation_id, key_gid, self.actor.user_id, is_on(self.request, "X-Debug"))


class EvaluateView(DecidingView):
    @operation(Access.ANY_USER, body=NewEvent, answer=StoredDecision, errors=[400, 429])
    def post(self, body: Data) -> PendingAnswer:
        """Decide an event, and store the decision before answering."""
        submission = self.submission_of([Event(**body)])
        return PendingAnswer(self, submission, lambda: decision_answer(submission.results[0]))


class DryRunView(ApiView):
    @operation(Permission.SUBMIT_TEST_EVENTS, body=NewEvent, answer=DryRun, errors=[400])
    def post(self, body: Data) -> Data:
        """Decide an event, and store nothing."""
        policy_result = event_try(self.actor, Event(**body))
        outcomes = {match.rule_id: match.outcome for match in policy_result.matches}
        return {
            **_results(
                body["transaction_id"], policy_result.matches, policy_result.resolved_outcome, policy_result.skipped
            ),
            "evaluation_status": Standing.NEW,
            "dry_run": True,
            "skipped_main_rules": policy_result.by_allowlist,
            "all_rule_results": {rule.id: outcomes.get(rule.id) for rule in policy_result.ran},
            "evaluated_rules": [
                {name: getattr(rule, name) for name in ("id", "name", "description", "lane")}
                | {"outcome": outcomes.get(rule.id), "matched": rule.id in outcomes}
                for rule in policy_result.ran
            ],
        }


class RuleTestView(ApiView):
    @operation(Permission.VIEW_RULES, body=RuleTest, answer=RuleTestResult)
    def post(self, body: Data) -> Data:
        """Run rule text alone on a sample event."""
        try:
            result = logic_try(self.actor, logic=body["rule_source"], sample=body["test_json"])
        except Rejected as error:
            return {"status": "error", "reason": str(error)}
        return {"status": "ok", "reason": "ok", "rule_outcome": result}
