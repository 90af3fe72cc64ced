"""The tuning tab and its report, which try other values for one number in the editor's text."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from analytics.admin.tools import LogicForm, Tool
from analytics.services.quality_pairs import pair_list, pair_options
from analytics.services.tuning import TUNING, logic_with_value, tunable_numbers, tuning_start
from core.console.forms import offer
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.errors import Rejected
from jobs.admin.progress import JobFragment
from jobs.models import Job


@route("tuning_report", "tunings/<int:job_id>/")
class TuningReportFragment(JobFragment):
    kind = TUNING
    template_name = "analytics/tuning_report.html"

    def result_context(self, result: Any) -> dict[str, Any]:
        """Return the tuned number and its curve. Each point carries the logic with that point's value in it."""
        logic, line, column = (self.job.params[name] for name in ("logic", "line", "column"))
        points = [
            {**point, "logic": logic_with_value(logic, line=line, column=column, value=point["value"])}
            for point in result["points"]
        ]
        return {
            "number": tunable_numbers(logic)[self.job.params["index"]],
            "curve": {"logic": logic, "present": result["current_value"], "points": points},
        }


class TuningForm(LogicForm):
    number = forms.IntegerField(min_value=0, error_messages={"required": "There is no number to tune."})
    label = forms.ChoiceField(label="Label to catch")


@route("rule_tuning", "rules/rule/<int:rule_id>/tune/")
class TuningTool(Tool):
    panel = Panel(Slot.RULE_TOOLS, "Tune", 16)
    report = TuningReportFragment
    template_name = "analytics/tuning_tool.html"

    def build_form(self, data: Any, latest: Job | None) -> forms.Form:
        if latest:
            initial = {"label": latest.params["label"], "number": latest.params["index"]}
        else:
            initial = {"label": next((pair.label for pair in pair_list(self.org_id) if pair.active), None)}
        form = TuningForm(data, initial=initial, auto_id="tune_%s")
        offer(form, "label", [(name, name) for name in pair_options(self.org_id).labels])
        return form

    def start(self, values: dict[str, Any]) -> Job:
        logic, numbers = values["logic"], tunable_numbers(values["logic"])
        if values["number"] >= len(numbers):
            raise Rejected("Choose one of the numbers in valid logic.")
        number = numbers[values["number"]]
        place = {"line": number.line, "column": number.column}
        return tuning_start(self.actor, self.rule.pk, logic=logic, label=values["label"], **place)

    def logic_of(self, job: Job) -> str:
        return ""  # applying a value changes the text, so the curve itself decides when it is out of date


@route("rule_numbers", "rules/rule/numbers/")
class NumberChoices(Fragment):
    permissions = Tool.permissions
    http_method_names = ["post"]
    template_name = "analytics/numbers.html"

    def post(self, request: HttpRequest) -> HttpResponse:
        form = LogicForm(request.POST)
        return self.show(numbers=tunable_numbers(form.cleaned_data["logic"]) if form.is_valid() else [])
