"""Limits how often something may be tried, such as a password."""

import math
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from django.http import HttpRequest
from django.utils import timezone
from rest_framework.throttling import BaseThrottle

from accounts.models import Attempt
from core.crypto import digest
from core.errors import DomainError, Throttled

# How long to wait when the limit is reached only by counting attempts that may yet succeed.
MAX_WAIT_SECONDS = 3


def client_address(request: HttpRequest) -> str:
    """Return the caller's address, looking through as many proxies as the operator has declared."""
    return str(BaseThrottle().get_ident(request))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Throttle:
    """Allows at most `limit` attempts in any `window`, counted separately for each combination of keys."""

    name: str
    limit: int
    window: timedelta

    def attempt(self, *keys: str, is_pending: bool = False) -> Attempt:
        """Count an attempt or raise Throttled. One that is turned away does not count, so the wait never grows."""
        counter, deadline = self._counter(keys), time.monotonic() + MAX_WAIT_SECONDS
        while True:
            now = timezone.now()
            # Written before it is counted, so that simultaneous attempts see each other.
            own = Attempt.objects.create(counter=counter, expires_at=now + self.window, is_pending=is_pending)
            others = Attempt.objects.filter(counter=counter, expires_at__gt=now).exclude(pk=own.pk)
            newest = list(others.order_by("-expires_at")[: self.limit])
            if len(newest) < self.limit:
                return own
            own.delete()
            if not any(other.is_pending for other in newest) or time.monotonic() > deadline:
                seconds = math.ceil((newest[-1].expires_at - now).total_seconds())
                raise Throttled(f"Too many attempts. Try again in {math.ceil(seconds / 60)} min.", retry_after=seconds)
            time.sleep(random.uniform(0.02, 0.2))  # noqa: S311 - only to keep waiters out of step

    @contextmanager
    def failures(self, *keys: str) -> Iterator[None]:
        """Count the block as an attempt only if it raises. If it does not, clear the earlier failures too."""
        attempt = self.attempt(*keys, is_pending=True)
        try:
            yield
        except DomainError:
            Attempt.objects.filter(pk=attempt.pk).update(is_pending=False)
            raise
        Attempt.objects.filter(counter=attempt.counter).delete()

    def _counter(self, keys: tuple[str, ...]) -> str:
        # Hashed, since people type passwords into the address field.
        return digest(repr((self.name, *keys)))
