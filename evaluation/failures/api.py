"""The routes for failing rules and refused events."""

from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.failures.services.counts import DEFAULT_HOURS, failing_rules, hours_ago, refusal_count
from evaluation.failures.services.periods import KEPT_DAYS
from evaluation.failures.services.refused_events import RetryReport, kept_events, refused_events_retry
from evaluation.pipeline import Variant
from rules.api.rules import RuleName

EVENTS_LISTED = 100


class FailuresQuery(Serializer):
    hours = fields.Integer(min_value=1, max_value=24 * KEPT_DAYS, default=DEFAULT_HOURS)


class FailingRuleItem(RuleName):
    variant = fields.Choice([variant.value for variant in Variant])
    count = fields.Integer()
    error = fields.Text(help_text="The latest")
    first_at = fields.Moment()
    last_at = fields.Moment()


class RefusedEventItem(Serializer):
    id = fields.Integer()
    transaction_id = fields.Text()
    error = fields.Text()
    event_data = fields.Object()
    at = fields.Moment(source="refused_at")


class FailureReport(Serializer):
    refused = fields.Integer(help_text="The events refused in those hours, including any that were decided later")
    kept = fields.Integer(help_text="The events that a retry would decide, of any age")
    rules = FailingRuleItem(many=True)
    events = RefusedEventItem(many=True, help_text="The newest 100 of those hours that are still kept")


class RetryCounts(Serializer):
    stored = fields.Integer()
    duplicates = fields.Integer(help_text="Decided already, as when the client has sent the event again")
    refused = fields.Integer(help_text="Refused again, and still kept")


class FailuresView(ApiView):
    @operation(Permission.VIEW_RULES, query=FailuresQuery, answer=FailureReport)
    def get(self, query: Data) -> Data:
        """List the rules that failed and the events that were refused."""
        since, kept = hours_ago(query["hours"]), kept_events(self.org_id)
        return {
            "refused": refusal_count(self.org_id, since),
            "kept": kept.count(),
            "rules": failing_rules(self.org_id, since),
            "events": kept.filter(refused_at__gte=since)[:EVENTS_LISTED],
        }


class RetryView(ApiView):
    @operation(Permission.PROMOTE_RULES, answer=RetryCounts)
    def post(self) -> RetryReport:
        """Decide the refused events again, oldest first."""
        return refused_events_retry(self.actor)
