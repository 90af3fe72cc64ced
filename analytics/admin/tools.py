"""What the backtest, impact and tuning tabs beside the editor have in common."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from django import forms
from django.http import HttpRequest, HttpResponse

from core.console.forms import CodeField, shown_on
from core.console.pages import Fragment
from core.permissions import Permission
from jobs.admin.progress import JobFragment
from jobs.models import Job
from jobs.services.jobs import job_list
from rules.models import Rule


class LogicForm(forms.Form):
    logic = CodeField(error_messages={"required": "Write some logic first."})


class Tool(Fragment, ABC):
    """Starts a job on the editor's text, and shows the rule's latest one. Its template extends analytics/tool.html."""

    permissions = (Permission.VIEW_RULES, Permission.MODIFY_RULE)
    report: ClassVar[type[JobFragment]]

    def load(self, rule_id: int | None = None, **kwargs: Any) -> None:
        self.rule = Rule() if rule_id is None else Rule.objects.fetch(self.org_id, pk=rule_id)

    def build_form(self, data: Any, latest: Job | None) -> forms.Form:
        return LogicForm(data)

    @abstractmethod
    def start(self, values: dict[str, Any]) -> Job:
        """Start the job with the form's values, and return it."""

    @abstractmethod
    def logic_of(self, job: Job) -> str:
        """Return the logic that the job was run on."""

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        jobs = job_list(self.actor, self.report.kind).defer("result")
        latest = jobs.filter(rule_id=self.rule.pk).first() if self.rule.pk else None
        return self._show(self.build_form(None, latest), latest)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        form = self.build_form(request.POST, None)
        if form.is_valid():
            with shown_on(form):
                return self._show(form, self.start(form.cleaned_data))
        return self._show(form, None)

    def _show(self, form: forms.Form, job: Job | None) -> HttpResponse:
        report = {"job": job, "report_url": self.report.url(job.pk), "logic": self.logic_of(job)} if job else {}
        return self.show(form=form, rule=self.rule, **report)
