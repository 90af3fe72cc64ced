"""Loads policy versions, and keeps each organisation's latest compiled in this process.

Nothing invalidates the cache: each caller says which version it needs. Never load a version inside the transaction
that publishes it, since a rollback would free its number for another.
"""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from django.db.models import Q

from accounts.models import Organisation
from core.errors import Rejected
from rules.engine import Caster, FieldSpec, InvalidRule, ListValues, compile_rule
from rules.models import Candidate, ListEntry, Mode, OnRuleError, Rule, RuntimeSettings
from rules.models.policy import PolicyDocument
from rules.policy import Policy, ServedCandidate, ServedFeature, ServedLane, ServedRule, stamp_of
from rules.services.publishing import document_at
from rules.services.revisions import revisions_named

CACHED_ORGANISATIONS = 256

compiled = lru_cache(maxsize=2048)(compile_rule)


@dataclass
class _CachedPolicy:
    policy: Policy | None = None
    lists: dict[int, tuple[int, ListValues]] = field(default_factory=dict)  # by id: as of which version, and values
    lock: threading.RLock = field(default_factory=threading.RLock)


@lru_cache(maxsize=CACHED_ORGANISATIONS)
def _cache_of(org_id: int) -> _CachedPolicy:
    return _CachedPolicy()


forget_policies = _cache_of.cache_clear


def current_policy(org_id: int, version: int | None = None) -> Policy:
    """The policy to serve. Pass the version if it was just read, to save a query; a later one may come back."""
    if version is None:
        version = Organisation.objects.values_list("policy_version", flat=True).get(pk=org_id)
    cache = _cache_of(org_id)
    if (policy := cache.policy) is not None and policy.version >= version:
        return policy
    with cache.lock:
        if cache.policy is None or cache.policy.version < version:
            cache.policy = _load(org_id, version, cache.policy)
            present = {list_id for list_id, _ in cache.policy.document["lists"].values()}
            cache.lists = {list_id: state for list_id, state in cache.lists.items() if list_id in present}
        return cache.policy


def policy_at(org_id: int, version: int) -> Policy:
    """Exactly that version, however old."""
    cached = _cache_of(org_id).policy
    return cached if cached is not None and cached.version == version else _load(org_id, version, cached)


def policy_uncached(org_id: int, document: PolicyDocument, similar: Policy | None = None) -> Policy:
    """Build a policy that may yet be rolled back, so it has no version number and nothing of it is cached.

    What it shares with the `similar` policy is not read again.
    """
    return _build(org_id, 0, document, similar or _cache_of(org_id).policy, is_committed=False)


def lists_at(
    org_id: int, document: PolicyDocument, names: Iterable[str], *, is_committed: bool = True
) -> dict[str, ListValues]:
    """The named lists as that policy had them, leaving out any that it lacks."""
    known = document["lists"]
    return {name: _list_values(org_id, *known[name], keep=is_committed) for name in names if name in known}


def served_rule(rule: Rule) -> ServedRule:
    try:
        return ServedRule.of(rule, compiled(rule.logic))
    except InvalidRule as error:
        raise Rejected(f"Rule '{rule.name}' is no longer valid: {error}") from error


def _load(org_id: int, version: int, previous: Policy | None) -> Policy:
    return _build(org_id, version, document_at(org_id, version), previous, is_committed=True)


def _build(
    org_id: int, version: int, document: PolicyDocument, previous: Policy | None, *, is_committed: bool
) -> Policy:
    candidates = _candidates(org_id, document)
    rollouts = {candidates[pk].rule_id: candidates[pk] for pk in document["rollout"]}
    rules = _rules(org_id, document, previous)

    def lane(named: list[tuple[int, int]]) -> ServedLane:
        in_order = (rules[rule_id] for rule_id, _ in named)
        return ServedLane.of([replace(r, rollout=rollouts[r.id]) if r.id in rollouts else r for r in in_order])

    logics = [*(rule.compiled for rule in rules.values()), *(each.compiled for each in candidates.values())]
    features = {spec["stat"]: ServedFeature(**spec) for spec in document["features"]}
    named_stats = {stat for logic in logics for stat in logic.features}
    logged = revisions_named(org_id, [(pk, rules[pk].revision) for pk in document["logged"]]).values()
    list_names = {name for logic in logics for name in logic.lists}
    lists = _unchanged_lists(previous, document, list_names) if previous and not is_committed else {}
    return Policy(
        org_id=org_id,
        version=version,
        document=document,
        first_match=document["mode"] == Mode.FIRST_MATCH,
        skips_failing_rules=document.get("on_rule_error") == OnRuleError.SKIP,
        error_outcome=document.get("error_outcome"),
        ranks={name: rank for rank, name in enumerate(document["ranks"])},
        caster=Caster([FieldSpec(*cast) for cast in document["casts"]]),
        allowlist=lane(document["allowlist"]),
        main=lane(document["main"]),
        shadow=tuple(candidates[pk] for pk in document["shadow"]),
        lists=lists | lists_at(org_id, document, list_names - lists.keys(), is_committed=is_committed),
        features=features,
        served_features=tuple(feature for stat, feature in features.items() if stat in named_stats),
        entity_keys=document["entity_keys"],
        logged={rule.pk: stamp_of(rule, rules[rule.pk].compiled) for rule in logged},
        neutral_outcome=document.get("neutral_outcome") or RuntimeSettings.of(org_id).neutral_outcome,
        graph_fields=document.get("graph_fields", ()),
    )


def _unchanged_lists(previous: Policy, document: PolicyDocument, names: set[str]) -> dict[str, ListValues]:
    states, wanted = previous.document["lists"], document["lists"]
    return {
        name: values for name, values in previous.lists.items() if name in names and states[name] == wanted.get(name)
    }


def _rules(org_id: int, document: PolicyDocument, previous: Policy | None) -> dict[int, ServedRule]:
    """By id, reading and compiling only the revisions that the previous policy lacks."""
    wanted = dict([*document["allowlist"], *document["main"]])
    rules = {
        rule.id: replace(rule, rollout=None) if rule.rollout else rule
        for rule in ((*previous.allowlist.rules, *previous.main.rules) if previous else ())
        if wanted.get(rule.id) == rule.revision
    }
    for rule in revisions_named(org_id, [named for named in wanted.items() if named[0] not in rules]).values():
        rules[rule.pk] = served_rule(rule)
    return rules


def _candidates(org_id: int, document: PolicyDocument) -> dict[int, ServedCandidate]:
    named = Candidate.objects.for_org(org_id).filter(pk__in=[*document["shadow"], *document["rollout"]])
    return {c.pk: ServedCandidate(c.pk, c.rule_id, c.traffic_percent, c.logic, compiled(c.logic)) for c in named}


def _list_values(org_id: int, list_id: int, version: int, *, keep: bool) -> ListValues:
    cache = _cache_of(org_id)
    entries = ListEntry.objects.for_org(org_id).filter(user_list_id=list_id).values_list("value", flat=True)
    present = entries.filter(Q(removed_in=None) | Q(removed_in__gt=version), added_in__lte=version)
    with cache.lock:
        since, values = cache.lists.get(list_id, (0, None))
        if values is None:
            values = ListValues(present.iterator(10_000))
        elif since < version:
            removed = entries.filter(removed_in__gt=since, removed_in__lte=version).order_by()
            values = values.changed(present.filter(added_in__gt=since).iterator(10_000), list(removed))
        if since <= version:
            if keep:
                cache.lists[list_id] = (version, values)
            return values
    # An older state, for an explanation or a replay, is not worth keeping. Only the database knows where an entry
    # that has since been removed stood.
    if entries.filter(removed_in__gt=version, removed_in__lte=since, added_in__lte=version).exists():
        return ListValues(present.iterator(10_000))
    later = entries.filter(added_in__gt=version, added_in__lte=since).order_by()
    return values.changed((), later.iterator(10_000))
