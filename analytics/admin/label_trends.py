from typing import Any

from analytics.admin.charts import ChartData, TimeRangeFragment, breakdown_chart
from analytics.services.charts import decisions_by_label
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.permissions import Permission
from evaluation.models import Label


@route("label_trends", "label-trends/")
class LabelTrends(TimeRangeFragment, Page):
    permissions = (Permission.VIEW_LABELS,)
    menu = Menu(Section.INSIGHTS, "Label trends", "bar_chart", 30)
    title = "Label trends"
    template_name = "analytics/label_trends.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        names = Label.objects.for_org(self.org_id).order_by("id").values_list("name", "name")
        found = decisions_by_label(self.org_id, self.range)
        chart = breakdown_chart(self.range, found, names)
        alone = [(line, ChartData(chart.ticks, chart.spans, [line])) for line in chart.lines]
        return super().get_context_data(chart=chart, alone=alone)
