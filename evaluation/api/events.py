from collections.abc import Iterable
from functools import partial

from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from evaluation.models import Decision
from evaluation.services.stored_events import TriggeredRule, rule_hits, stored_events
from rules.api.rules import RuleName
from rules.models import Rule


class TriggeredRuleItem(RuleName):
    description = fields.Text(allow_blank=True)
    outcome = fields.Text()
    metadata_source = fields.Text()
    referenced_fields = fields.List(fields.Text(), required=False, help_text="Only when asked for")


class EventItem(Serializer):
    evaluation_decision_id = fields.Integer(source="decision.id")
    transaction_id = fields.Text(source="decision.transaction_id")
    event_version = fields.Integer(source="decision.event_version")
    is_current = fields.Boolean(source="decision.is_current")
    effective_at = fields.Moment(source="decision.effective_at")
    observed_at = fields.Moment(source="decision.observed_at")
    first_effective_at = fields.Moment()
    first_observed_at = fields.Moment()
    resolved_outcome = fields.Text(source="decision.resolved_outcome", allow_null=True)
    outcome_counters = fields.Object(source="decision.outcome_counts", child=fields.Integer())
    label_name = fields.Text(source="label", allow_null=True)
    event_data = fields.Object(source="decision.event_data")
    triggered_rules = TriggeredRuleItem(many=True)


class EventList(Serializer):
    events = EventItem(many=True)
    total = fields.Integer()
    limit = fields.Integer()


class EventPage(EventList):
    offset = fields.Integer()


class TestedEventsQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=200, default=50)
    include_referenced_fields = fields.Boolean(default=False)


class TriggeredEventsQuery(Serializer):
    limit = fields.Integer(min_value=1, max_value=100, default=10)
    offset = fields.Offset()
    include_referenced_fields = fields.Boolean(default=False)


def triggered_rule_item(rule: TriggeredRule, *, with_fields: bool) -> Data:
    referenced = {"referenced_fields": rule.params} if with_fields else {}
    return {**vars(rule), "metadata_source": "evaluation_snapshot", **referenced}


def _events(org_id: int, decisions: Iterable[Decision], query: Data) -> list[Data]:
    rule_item = partial(triggered_rule_item, with_fields=query["include_referenced_fields"])
    events = stored_events(org_id, decisions)
    return [{**vars(event), "triggered_rules": list(map(rule_item, event.triggered_rules))} for event in events]


class TestedEventsView(ApiView):
    @operation(Permission.VIEW_RULES, query=TestedEventsQuery, answer=EventList)
    def get(self, query: Data) -> Data:
        """List the newest stored decisions."""
        decisions = Decision.objects.for_org(self.org_id)
        return {"events": _events(self.org_id, decisions[: query["limit"]], query), "total": decisions.count(), **query}


class TriggeredEventsView(ApiView):
    @operation(Permission.VIEW_RULES, query=TriggeredEventsQuery, answer=EventPage)
    def get(self, rule_id: int, query: Data) -> Data:
        """List the stored decisions in which a rule gave an outcome, newest first."""
        hits = rule_hits(self.org_id, Rule.objects.fetch(self.org_id, pk=rule_id).pk)
        page = list(hits.values_list("decision_id", flat=True)[query["offset"] :][: query["limit"]])
        decisions = Decision.objects.for_org(self.org_id).in_bulk(page)
        return {"events": _events(self.org_id, (decisions[pk] for pk in page), query), "total": hits.count(), **query}
