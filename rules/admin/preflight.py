"""Shows what preflight finds, and asks before the change is made."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from django.http import HttpRequest

from accounts.services.changes import change
from core.console.access import actor_of
from core.console.confirmation import NeedsConfirmation, is_confirmed
from rules.services.preflight import PreflightBlocked, preflight


@contextmanager
def asking_first(request: HttpRequest, known_concerns: Sequence[str] = ()) -> Iterator[None]:
    """Undo the block's changes and ask the user, if there is any concern that they have not confirmed.

    Confirming forces a change that the organisation blocks.
    """
    actor, confirmed = actor_of(request), is_confirmed(request)
    with change(actor):
        try:
            with preflight(actor, force=confirmed) as run:
                yield
        except PreflightBlocked as blocked:
            notice = "Your organisation blocks such changes. If you make it anyway, the audit trail will say so."
            raise NeedsConfirmation([*blocked.result.concerns, *known_concerns, notice]) from blocked
        if not confirmed and (concerns := [*run.result.concerns, *known_concerns]):
            raise NeedsConfirmation(concerns)


def preflight_guard(request: HttpRequest, _: Sequence[Any]) -> AbstractContextManager[None]:
    """Return `asking_first` as a button's guard."""
    return asking_first(request)
