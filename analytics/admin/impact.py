"""Impact reports: whose final outcome a change would alter."""

from typing import Any

from accounts.admin.pages import route
from analytics.services.impact import IMPACT
from evaluation.models import Decision
from jobs.admin.progress import JobFragment


@route("impact_report", "impact/<int:job_id>/")
class ImpactReport(JobFragment):
    kind = IMPACT
    template_name = "analytics/impact_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        """Samples are shown by transaction, less any that have since been deleted."""
        groups = {name: result[name] for name in ("refusals", "transitions")}
        sampled = {pk for rows in groups.values() for row in rows for pk in row["samples"]}
        names = dict(Decision.objects.for_org(self.org_id).filter(pk__in=sampled).values_list("id", "transaction_id"))
        return {
            name: [{**row, "samples": [(pk, names[pk]) for pk in row["samples"] if pk in names]} for row in rows]
            for name, rows in groups.items()
        }
