from itertools import cycle, islice

from analytics.services import charts
from analytics.services.periods import Aggregation
from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from rules.api.rules import RuleName

COLOURS = ("37, 99, 235", "220, 38, 38", "5, 150, 105", "217, 119, 6", "124, 58, 237", "8, 145, 178", "219, 39, 119")


def aggregation_field(default: Aggregation) -> fields.Text:
    """Return the `aggregation` parameter. It is text, not a choice, so that an unknown value is 400 and not 422."""
    return fields.Text(allow_blank=True, default=default.value, help_text=f"One of {', '.join(Aggregation.values)}")


class LastHour(Serializer):
    aggregation = aggregation_field(Aggregation.HOUR)


class LastSixHours(Serializer):
    aggregation = aggregation_field(Aggregation.SIX_HOURS)


class ActivityQuery(LastSixHours):
    limit = fields.Integer(min_value=1, max_value=50, default=5)


class Chart(Serializer):
    labels = fields.List(fields.Text())
    aggregation = fields.Choice(Aggregation.values)


class SingleChart(Chart):
    data = fields.List(fields.Integer())  # type: ignore[assignment]


class Dataset(Serializer):
    label = fields.Text()  # type: ignore[assignment]
    data = fields.List(fields.Integer())  # type: ignore[assignment]
    borderColor = fields.Text(source="line")  # noqa: N815
    backgroundColor = fields.Text(source="area")  # noqa: N815
    tension = fields.Number()
    fill = fields.Boolean()


class MultiChart(Chart):
    datasets = Dataset(many=True)


class FiringRule(RuleName):
    description = fields.Text(allow_blank=True)
    fire_count = fields.Integer(source="hits")


class Activity(Serializer):
    aggregation = fields.Choice(Aggregation.values)
    limit = fields.Integer()
    most_firing = FiringRule(source="most", many=True)
    least_firing = FiringRule(source="least", many=True)


class Pie(Serializer):
    labels = fields.List(fields.Text())
    data = fields.List(fields.Integer())  # type: ignore[assignment]
    backgroundColor = fields.List(fields.Text(), source="colours")  # noqa: N815


class LabelsSummary(Serializer):
    total_labeled = fields.Integer()
    pie_chart = Pie()


def _single(series: charts.Series, query: Data) -> Data:
    return {"labels": series.buckets, "data": series.counts, **query}


def _multi(breakdown: charts.Breakdown, query: Data) -> Data:
    datasets = [
        {
            "label": name,
            "data": counts,
            "line": f"rgb({rgb})",
            "area": f"rgba({rgb}, 0.1)",
            "tension": 0.3,
            "fill": True,
        }
        for (name, counts), rgb in zip(breakdown.series.items(), cycle(COLOURS))
    ]
    return {"labels": breakdown.buckets, "datasets": datasets, **query}


class VolumeView(ApiView):
    @operation(Permission.VIEW_RULES, query=LastHour, answer=SingleChart, errors=[400])
    def get(self, query: Data) -> Data:
        """Count decisions over time."""
        return _single(charts.decision_volume(self.org_id, **query), query)


class OutcomeChartView(ApiView):
    @operation(Permission.VIEW_OUTCOMES, query=LastHour, answer=MultiChart, errors=[400])
    def get(self, query: Data) -> Data:
        """Count rule hits over time, by outcome."""
        return _multi(charts.hits_by_outcome(self.org_id, **query), query)


class RuleOutcomeChartView(ApiView):
    @operation(Permission.VIEW_RULES, query=LastSixHours, answer=MultiChart, errors=[400])
    def get(self, rule_id: int, query: Data) -> Data:
        """Count one rule's hits over time, by outcome."""
        return _multi(charts.hits_by_outcome(self.org_id, rule_id=rule_id, **query), query)


class ActivityView(ApiView):
    @operation(Permission.VIEW_RULES, query=ActivityQuery, answer=Activity, errors=[400])
    def get(self, query: Data) -> Data:
        """Rank the active rules by hits."""
        return {**charts.rule_activity(self.org_id, **query)._asdict(), **query}


class LabelChartView(ApiView):
    @operation(Permission.VIEW_LABELS, query=LastHour, answer=MultiChart, errors=[400])
    def get(self, query: Data) -> Data:
        """Count labelled decisions over time, by label."""
        return _multi(charts.decisions_by_label(self.org_id, **query), query)


class LabelledVolumeView(ApiView):
    @operation(Permission.VIEW_LABELS, query=LastHour, answer=SingleChart, errors=[400])
    def get(self, query: Data) -> Data:
        """Count labelled decisions over time."""
        return _single(charts.labelled_volume(self.org_id, **query), query)


class LabelsSummaryView(ApiView):
    @operation(Permission.VIEW_LABELS, answer=LabelsSummary)
    def get(self) -> Data:
        """Count all labelled decisions, by label."""
        totals = charts.label_totals(self.org_id)
        colours = [f"rgb({rgb})" for rgb in islice(cycle(COLOURS), len(totals))]
        pie = {"labels": list(totals), "data": list(totals.values()), "colours": colours}
        return {"total_labeled": sum(totals.values()), "pie_chart": pie}
