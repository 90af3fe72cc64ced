import math
from dataclasses import dataclass
from datetime import timedelta

from django.http import HttpRequest
from django.utils import timezone
from rest_framework.throttling import BaseThrottle

from accounts.crypto import digest
from accounts.errors import Throttled
from accounts.models import Attempt


def client_address(request: HttpRequest) -> str:
    """The caller's address, looking through as many proxies as the operator has declared."""
    return str(BaseThrottle().get_ident(request))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Throttle:
    """At most `limit` attempts in any `window`, counted separately for each combination of keys."""

    name: str
    limit: int
    window: timedelta

    def attempt(self, *keys: str) -> None:
        """Count an attempt or raise Throttled. One that is turned away does not count, so the wait never grows."""
        now, counter = timezone.now(), self._counter(keys)
        counted = Attempt.objects.filter(counter=counter, expires_at__gt=now)
        # Written before it is counted, so that simultaneous attempts see each other.
        own = Attempt.objects.create(counter=counter, expires_at=now + self.window)
        newest = list(counted.exclude(pk=own.pk).order_by("-expires_at")[: self.limit])
        if len(newest) == self.limit:
            own.delete()
            seconds = math.ceil((newest[-1].expires_at - now).total_seconds())
            raise Throttled(f"Too many attempts. Try again in {math.ceil(seconds / 60)} min.", retry_after=seconds)

    def forgive(self, *keys: str) -> None:
        Attempt.objects.filter(counter=self._counter(keys)).delete()

    def _counter(self, keys: tuple[str, ...]) -> str:
        # Hashed, since people type passwords into the address field.
        return digest(repr((self.name, *keys)))
