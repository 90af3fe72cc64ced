"""The overview's panels, and a rule's hit chart."""

from typing import Any

from analytics.admin.charts import TimeRangeFragment, outcome_chart, series_chart
from analytics.admin.experiments import running_experiments
from analytics.models import Alert, Incident
from analytics.services import charts
from analytics.services.periods import Aggregation
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from evaluation.models import Decision
from evaluation.services.stored_events import stored_events
from rules.models import Rule, Status

RULES_RANKED = 5
INCIDENTS_SHOWN = 3
DECISIONS_SHOWN = 8


@route("open_incidents", "overview/incidents/")
class OpenIncidents(Fragment):
    permissions = (Permission.VIEW_ALERTS,)
    panel = Panel(Slot.OVERVIEW, "Open incidents", 10, framed=False)
    template_name = "analytics/open_incidents.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        still_open = Incident.objects.for_org(self.org_id).filter(acknowledged_at=None)
        return {
            "has_alerts": Alert.objects.for_org(self.org_id).exists(),
            "incidents": still_open.select_related("alert")[:INCIDENTS_SHOWN],
            "count": still_open.count(),
        }


@route("case_list_incidents", "cases/incidents/")
class IncidentsAboveCases(OpenIncidents):
    """An incident's notification leads to its cases, so it can be acknowledged there too."""

    panel = Panel(Slot.CASES, "Open incidents", 10, framed=False)


@route("traffic", "overview/traffic/")
class Traffic(TimeRangeFragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.OVERVIEW, "Traffic", 20, framed=False)
    template_name = "analytics/traffic.html"
    default_range = Aggregation.DAY

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        org_id, period = self.org_id, self.range
        ranking = charts.rule_activity(org_id, period, limit=RULES_RANKED)
        if self.actor.can(Permission.VIEW_OUTCOMES):
            context["outcomes"] = outcome_chart(self.request, org_id, period, charts.hits_by_outcome(org_id, period))
        return super().get_context_data(
            volume=series_chart(period, charts.decision_volume(org_id, period), "Decisions"),
            rankings={"Most firing rules": ranking.most, "Least firing rules": ranking.least},
            most_hits=max((rule.hits for rule in ranking.most), default=0) or 1,
            active_rules=Rule.objects.for_org(org_id).filter(status=Status.ACTIVE).count(),
            **context,
        )


@route("happening", "overview/happening/")
class RunningExperiments(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.OVERVIEW, "Happening now", 30, framed=False)
    template_name = "analytics/happening.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"experiments": running_experiments(self.org_id)}


@route("newest_decisions", "overview/decisions/")
class NewestDecisions(Fragment):
    permissions = (Permission.VIEW_RULES,)
    template_name = "analytics/newest_decisions.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"events": stored_events(self.org_id, list(Decision.objects.for_org(self.org_id)[:DECISIONS_SHOWN]))}


@route("rule_hit_chart", "rules/rule/<int:rule_id>/hit-chart/")
class HitChart(TimeRangeFragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE, "Hits", 40)
    template_name = "analytics/hit_chart.html"

    def load(self, **kwargs: Any) -> None:
        self.rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        hits = charts.hits_by_outcome(self.org_id, self.range, rule_id=self.rule.pk)
        return super().get_context_data(chart=outcome_chart(self.request, self.org_id, self.range, hits))
