"""Keeps each organisation's identity rules compiled in this process.

As with policies, nothing invalidates the cache: the key lookup tells each request which version it needs.
"""

import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

from accounts.services.keys import Caller
from rules.engine.identity.conditions import CompiledConditions
from rules.models import IdentityRule
from rules.services.policy_cache import CACHED_ORGANISATIONS


class ServedIdentityRule(NamedTuple):
    """An identity rule with its compiled conditions. Threads share it, so `rule` must not be changed."""

    rule: IdentityRule
    conditions: CompiledConditions

    @classmethod
    def of(cls, rule: IdentityRule) -> Self:
        return cls(rule, CompiledConditions(rule.criteria, rule.conditions))


class IdentityPolicy(NamedTuple):
    version: int
    by_id: Mapping[str, ServedIdentityRule]  # active or not, like `by_name`
    by_name: Mapping[str, Sequence[ServedIdentityRule]]
    by_category: Mapping[str, Sequence[ServedIdentityRule]]  # only the active ones, oldest first


@dataclass
class _CachedIdentityPolicy:
    policy: IdentityPolicy = field(default=IdentityPolicy(0, {}, {}, {}))
    lock: threading.Lock = field(default_factory=threading.Lock)


@lru_cache(maxsize=CACHED_ORGANISATIONS)
def _cache_for(community_id: str) -> _CachedIdentityPolicy:
    return _CachedIdentityPolicy()


def identity_policy(caller: Caller) -> IdentityPolicy:
    """Return the identity rules as they were when the caller's key was looked up, or later."""
    cached = _cache_for(caller.community_id)
    if cached.policy.version < caller.identity_version:
        with cached.lock:
            if cached.policy.version < caller.identity_version:
                cached.policy = _load(caller.org_id, caller.identity_version, cached.policy)
    return cached.policy


def _load(org_id: int, version: int, previous: IdentityPolicy) -> IdentityPolicy:
    """Read the rules and compile the new versions. It takes one query, so a batch is seen whole or not at all."""
    compiled = {(rule.pk, rule.version): conditions for rule, conditions in previous.by_id.values()}
    by_id, by_name, by_category = {}, defaultdict(list), defaultdict(list)
    for rule in IdentityRule.objects.for_org(org_id):
        known = compiled.get((rule.pk, rule.version))
        served = by_id[rule.public_id] = ServedIdentityRule(rule, known) if known else ServedIdentityRule.of(rule)
        by_name[rule.name].append(served)
        if rule.is_active:
            by_category[rule.category].append(served)
    return IdentityPolicy(version, by_id, dict(by_name), dict(by_category))
