"""A job in the console: its live progress with Cancel, and then its result."""

from contextlib import suppress
from typing import Any, ClassVar

from django.http import HttpRequest, HttpResponse

from core.console.access import may
from core.console.pages import Fragment
from core.errors import Conflict
from jobs.kinds import Kind
from jobs.models import Job
from jobs.services.jobs import job_cancel, job_get


class JobFragment(Fragment):
    """Shows a job's progress, and then its result.

    Its route takes a `job_id`. Its template extends jobs/job.html and fills the block `result`.
    """

    kind: ClassVar[Kind]

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        return may(request, *cls.kind.read_needs)

    def load(self, **kwargs: Any) -> None:
        self.job = job_get(self.actor, self.kind, pk=kwargs["job_id"])

    def result_context(self, result: Any) -> dict[str, Any]:
        """Return what the template needs besides `job` and `result`, once the job is done."""
        return {}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        job = self.job
        return {
            "job": job,
            "result": job.result,
            "job_url": self.url(job.pk),
            "may_run": self.actor.can(*self.kind.needs),
            **(self.result_context(job.result) if job.status == Job.Status.DONE else {}),
            **context,
        }

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        self.actor.require(*self.kind.needs)
        if "cancel" in request.POST:
            with suppress(Conflict):  # it ended first, and the answer shows how
                job_cancel(self.actor, self.kind, pk=self.job.pk)
            self.load(**kwargs)
        return self.show()
