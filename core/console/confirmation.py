"""Stops a POST to ask its user a question, on a page that sends the same POST again with the answer."""

from collections.abc import Sequence

from django.http import HttpRequest, HttpResponse

from core.console.pages import render_page
from core.errors import Rejected

ANSWER = "confirmed"


class NeedsConfirmation(Exception):
    """Raise it inside the change's transaction, which it undoes. It is no DomainError, so forms let it pass."""

    def __init__(self, concerns: Sequence[str]) -> None:
        super().__init__(*concerns)
        self.concerns = concerns


def is_confirmed(request: HttpRequest) -> bool:
    """Return whether the user has said yes. If they said no, raise Rejected, so that their form is shown again."""
    if request.POST.get(ANSWER) == "no":
        raise Rejected("You went back, so nothing was changed.")
    return request.POST.get(ANSWER) == "yes"


def confirmation_page(request: HttpRequest, question: NeedsConfirmation) -> HttpResponse:
    left_out = ("csrfmiddlewaretoken", ANSWER)
    sent = [(name, value) for name, values in request.POST.lists() if name not in left_out for value in values]
    return render_page(
        request,
        "console/confirmation.html",
        title="Make this change anyway?",
        concerns=question.concerns,
        sent=sent,
        answer=ANSWER,
    )
