"""The pages of impact reports, which show the decisions whose final outcome a change would alter."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from analytics.admin.tools import LogicForm, Tool
from analytics.replay.impact import impact_completed
from analytics.services.impact import DEFAULT_DAYS, IMPACT, Change, impact_start
from core.console.forms import CodeField, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.console.paging import whole_number
from core.errors import Rejected
from core.permissions import Permission
from evaluation.models import Decision
from jobs.admin.progress import JobFragment
from jobs.models import Job
from rules.admin.rule_buttons import BUTTONS, prepare_rules
from rules.models import Lane, Rule

PERIODS = {1: "Last 24 hours", 7: "Last 7 days", DEFAULT_DAYS: "Last 30 days", 90: "Last 90 days", 365: "Last year"}


@route("impact_report", "impact/<int:job_id>/")
class ImpactReportFragment(JobFragment):
    kind = IMPACT
    template_name = "analytics/impact_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        """Return the failures and transitions, with each sample's transaction id. Deleted samples are left out."""
        groups = {name: impact_completed(result)[name] for name in ("refusals", "rule_errors", "transitions")}
        sampled = {pk for rows in groups.values() for row in rows for pk in row["samples"]}
        names = dict(Decision.objects.for_org(self.org_id).filter(pk__in=sampled).values_list("id", "transaction_id"))
        return {
            name: [{**row, "samples": [(pk, names[pk]) for pk in row["samples"] if pk in names]} for row in rows]
            for name, rows in groups.items()
        }


class ImpactForm(LogicForm):
    days = forms.TypedChoiceField(
        choices=PERIODS, coerce=int, initial=DEFAULT_DAYS, widget=forms.Select({"aria-label": "Period"})
    )
    lane = forms.ChoiceField(choices=Lane.choices)


def _require_lane(rule: Rule, lane: str) -> None:
    if lane != rule.lane:
        raise Rejected("Save the rule in that lane first: a report keeps each rule in the lane that it has.")


@route("rule_impact", "rules/rule/<int:rule_id>/impact/", "rules/rule/impact/")
class ImpactTool(Tool):
    panel = Panel(Slot.RULE_TOOLS, "Impact", 14, before_saving=True)
    report = ImpactReportFragment
    template_name = "analytics/impact_tool.html"

    def build_form(self, data: Any, latest: Job | None) -> forms.Form:
        return ImpactForm(data, auto_id="impact_%s")

    def start(self, values: dict[str, Any]) -> Job:
        _require_lane(self.rule, values["lane"])
        return impact_start(self.actor, [Change(self.rule.pk, values["logic"])], days=values["days"])

    def logic_of(self, job: Job) -> str:
        return next((str(rule["logic"]) for rule in job.params["replacements"]), "")


class PromotionForm(forms.Form):
    logic = CodeField(required=False)
    lane = forms.ChoiceField(choices=Lane.choices, required=False)


@route("promotion_impact", "rules/rule/<int:rule_id>/promotion-impact/", "rules/rule/promotion-impact/")
class PromotionImpact(Fragment):
    """Starts an impact report for a button that puts logic into service.

    It receives the same form that the button itself would send.
    """

    permissions = (Permission.VIEW_RULES, Permission.MODIFY_RULE)
    http_method_names = ["post"]
    template_name = "analytics/promotion_impact.html"

    def load(self, rule_id: int | None = None, **kwargs: Any) -> None:
        self.rule = None if rule_id is None else Rule.objects.fetch(self.org_id, pk=rule_id)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        form = PromotionForm(request.POST)
        if form.is_valid():
            with shown_on(form):
                changes = [self._change(self.rule, **form.cleaned_data)] if self.rule else self._selection()
                return self.show(job=impact_start(self.actor, changes))
        return self.show(form=form)

    def _change(self, rule: Any, *, logic: str, lane: str) -> Change:
        _require_lane(rule, lane or rule.lane)
        prepare_rules(self.org_id, [rule])
        return Change(rule.pk, logic or (rule.candidate.logic if rule.candidate else None))

    def _selection(self) -> list[Change]:
        ids = [pk for text in self.request.POST.getlist("selected") if (pk := whole_number(text))]
        rules = list(Rule.objects.for_org(self.org_id).filter(pk__in=ids))
        prepare_rules(self.org_id, rules)
        pressed = [button for button in BUTTONS if button.name == self.request.GET.get("button")]
        if changes := [Change(rule.pk) for rule in rules for button in pressed if button.applies(rule)]:
            return changes
        raise Rejected("This would put none of the selected rules into service.")
