"""An answer that is filled in once its events are decided.

Precedent's own server gathers the requests that are waiting, lets each go through its view, decides all their events
as one group, and only then completes the answers. Under any other server, each is decided and completed at once.
"""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.utils.log import log_response

from core.api import ApiView, Data
from core.storable_json import write_json
from evaluation.services.decisions import submission_decide
from evaluation.submissions import Submission

# The key in a request's environment by which the server says that it will decide the submission.
DECIDED_BY_SERVER = "precedent.decided_by_server"


class PendingAnswer(HttpResponse):
    """`word` turns the submission into the answer's body, or raises the error to answer with."""

    def __init__(self, view: ApiView, submission: Submission, word: Callable[[], Data]) -> None:
        super().__init__(content_type="application/json")
        self.submission, self._view, self._word = submission, view, word
        self.is_complete = False
        self.when_complete: list[Callable[[], None]] = []
        if not view.request.META.get(DECIDED_BY_SERVER):
            submission_decide(submission)
            self.complete()

    def complete(self) -> None:
        try:
            body = self._word()
        except Exception as error:  # noqa: BLE001 - this is where it is answered and logged
            self.status_code, body, headers = error_answer(self._view, error)
            self._add(headers)
            request = self._view.request._request
            cause = error if self.status_code == 500 else None
            log_response("%s: %s", self.reason_phrase, request.path, response=self, request=request, exception=cause)
        self._add(self._view.headers)  # writing to the decision log adds one
        self.content, self.is_complete = write_json(body).encode(errors="backslashreplace"), True
        for callback in self.when_complete:
            callback()

    def _add(self, headers: dict[str, str]) -> None:
        for name, value in headers.items():
            self[name] = value


def error_answer(view: ApiView, error: Exception) -> tuple[int, Any, dict[str, str]]:
    """Return the status, body and headers with which the view would answer an error."""
    if (response := view.dialect.error_response(error, view.get_exception_handler_context())) is None:
        return 500, view.dialect.problem(500, "Internal server error"), {}
    return (
        response.status_code,
        response.data,
        {name: value for name, value in response.items() if name != "Content-Type"},
    )
