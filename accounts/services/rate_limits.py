"""Holds each key to its number of events a second.

A key has an allowance, which refills at its rate up to one second's worth. A request consults only its own process's
copy, so it never waits for Redis. A background thread charges what was spent to the allowance in Redis, and lowers the
copy to what is left there. What several processes let through in the meantime becomes a debt, so the rate still holds.
"""

import logging
import math
import threading
import time
import uuid
from dataclasses import dataclass
from functools import cached_property

from django.conf import settings
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from accounts.services.keys import Caller
from core.batching import Batcher
from core.errors import Throttled

logger = logging.getLogger(__name__)

SHARE_PAUSE_SECONDS = 0.01
REDIS_TIMEOUT_SECONDS = 0.5
REDIS_RETRY_SECONDS = 10

# Takes the rate and what was spent, and returns what is left. The entry expires once the allowance is full again.
_CHARGE = """
    local rate, clock = tonumber(ARGV[1]), redis.call('TIME')
    local now = clock[1] + clock[2] / 1e6
    local old = redis.call('HMGET', KEYS[1], 'left', 'at')
    local refilled = old[1] and old[1] + math.max(0, now - old[2]) * rate or rate
    local left = math.min(rate, refilled) - ARGV[2]
    redis.call('HSET', KEYS[1], 'left', left, 'at', now)
    redis.call('EXPIRE', KEYS[1], math.ceil((rate - left) / rate) + 1)
    return tostring(left)
"""


@dataclass(slots=True)
class _Allowance:
    rate: int
    left: float  # below zero, it is a debt
    refilled_at: float
    unshared: int = 0  # spent, but not yet charged in Redis

    def refill(self, now: float) -> None:
        self.left, self.refilled_at = min(self.rate, self.left + (now - self.refilled_at) * self.rate), now


class RateLimiter:
    """One process's allowances."""

    def __init__(self) -> None:
        self._allowances: dict[uuid.UUID, _Allowance] = {}
        self._lock = threading.Lock()
        self._alone_until = -math.inf
        self._spenders = Batcher("rate limits", self.share, pause=SHARE_PAUSE_SECONDS)

    def spend(self, gid: uuid.UUID, rate: int, events: int) -> None:
        """Take events from the key's allowance, or raise Throttled and take nothing."""
        with self._lock:
            now, allowance = time.monotonic(), self._allowances.get(gid)
            if allowance is None or allowance.rate != rate:
                allowance = self._allowances[gid] = _Allowance(rate, rate, now)
            allowance.refill(now)
            # A batch that could never fit needs only a full allowance, and leaves a debt.
            if (lacking := min(events, rate) - allowance.left) > 0:
                wait = math.ceil(lacking / rate)
                message = f"This key's rate limit is {rate:,} a second. Nothing was stored; try again in {wait} s."
                raise Throttled(message, retry_after=wait)
            allowance.left -= events
            if not settings.REDIS_URL or now < self._alone_until:
                return
            allowance.unshared += events
        self._spenders.note(gid)

    def share(self, gids: set[uuid.UUID]) -> None:
        """Charge in Redis what these keys have spent here, and learn what they have spent elsewhere."""
        for gid in gids:
            with self._lock:
                allowance = self._allowances[gid]
                spent, allowance.unshared = allowance.unshared, 0
            if time.monotonic() < self._alone_until:
                continue
            try:
                name = f"{settings.REDIS_PREFIX}:rate:{gid}:{allowance.rate}"
                left = float(self._charge([name], [allowance.rate, spent]))
            except RedisError as error:
                self._alone_until = time.monotonic() + REDIS_RETRY_SECONDS
                logger.warning("Rate limits hold for each process alone, since Redis cannot be reached: %s", error)
                continue
            with self._lock:
                allowance.refill(time.monotonic())
                allowance.left = min(allowance.left, left - allowance.unshared)

    @cached_property
    def _charge(self) -> Script:
        timeouts = {"socket_timeout": REDIS_TIMEOUT_SECONDS, "socket_connect_timeout": REDIS_TIMEOUT_SECONDS}
        # Not retried, since a charge whose answer was lost would then be made twice.
        return Redis.from_url(settings.REDIS_URL, retry=Retry(NoBackoff(), 0), **timeouts).register_script(_CHARGE)


_limiter = RateLimiter()


def rate_limit_spend(caller: Caller, events: int) -> None:
    """Count events against the caller's limit, if it has one. Raises Throttled if they are beyond it."""
    if caller.rate_limit is not None:
        _limiter.spend(caller.gid, caller.rate_limit, events)
