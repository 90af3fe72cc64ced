"""Checks rule text against what its organisation has, and finds the rules that mention something."""

from dataclasses import dataclass
from functools import lru_cache

from core.actor import Actor
from core.permissions import Permission
from rules.engine import Verdict, Vocabulary, verify
from rules.models import Candidate, Feature, Lane, Observation, Outcome, Rule, RuntimeSettings, UserList


@dataclass(frozen=True)
class Review:
    verdict: Verdict
    warnings: list[str]


@lru_cache(maxsize=2048)
def references(logic: str) -> Verdict:
    """Return what the text mentions, whether or not those things exist."""
    return verify(logic)


def vocabulary(org_id: int) -> Vocabulary:
    """Return the outcomes, lists and active features that the organisation's rules may name."""
    return Vocabulary(
        outcomes=set(Outcome.objects.for_org(org_id).values_list("name", flat=True)),
        lists=set(UserList.present(org_id).values_list("name", flat=True)),
        features={f.stat for f in Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE)},
    )


def logic_verify(org_id: int, logic: str, *, lane: str = Lane.MAIN) -> Verdict:
    only_outcome = RuntimeSettings.of(org_id).neutral_outcome if lane == Lane.ALLOWLIST else None
    return verify(logic, vocabulary(org_id), only_outcome=only_outcome)


def logic_error(org_id: int, logic: str, *, lane: str = Lane.MAIN) -> str | None:
    """Return the first reason why the text cannot be saved, or None."""
    errors = logic_verify(org_id, logic, lane=lane).errors
    return errors[0].message if errors else None


def logic_review(actor: Actor, logic: str, *, lane: str = Lane.MAIN) -> Review:
    actor.require(Permission.VIEW_RULES)
    return review_of(actor.org_id, logic_verify(actor.org_id, logic, lane=lane))


def review_of(org_id: int, verdict: Verdict) -> Review:
    """Return the verdict with a warning for each field that no event has had."""
    seen = set(Observation.objects.for_org(org_id).values_list("path", flat=True))
    unseen = [path for path in verdict.params if path not in seen]
    return Review(verdict, [f"The field '{path}' has not been seen in any event yet." for path in unseen])


def missing_reference(org_id: int, logic: str, *, features: bool = True) -> str | None:
    """Return a message that names a deleted list or an inactive feature in the logic, or None.

    Outcomes are not checked, because a rule can still return one that was deleted.
    """
    known, mentioned = vocabulary(org_id), references(logic)
    for name in mentioned.lists:
        if name not in known.lists:
            return f"The list '{name}' no longer exists."
    for stat in mentioned.features if features else ():
        if stat not in known.features:
            return f"The feature '{stat}' is not active."
    return None


def invalid_allowlist_rules(org_id: int) -> list[tuple[Rule, str]]:
    """Return the allowlist rules that could not be saved as they are, each with the reason."""
    known, neutral = vocabulary(org_id), RuntimeSettings.of(org_id).neutral_outcome
    rules = Rule.objects.for_org(org_id).filter(lane=Lane.ALLOWLIST).order_by("id")
    verdicts = ((rule, verify(rule.logic, known, only_outcome=neutral)) for rule in rules)
    return [(rule, verdict.errors[0].message) for rule, verdict in verdicts if not verdict.valid]


def rule_serving_with_list(org_id: int, name: str) -> Rule | None:
    """Return a rule whose active logic or candidate reads this list, or None."""
    texts = _texts(org_id, f"@{name}")
    return next((rule for rule, logic, live in texts if live and name in references(logic).lists), None)


def dependants(org_id: int) -> dict[str, list[Rule]]:
    """Return, for each stat, the rules of any status whose logic or candidate reads it, in id order."""
    found: dict[str, dict[int, Rule]] = {}
    for rule, logic, _ in _texts(org_id, "stat["):
        for stat in references(logic).features:
            found.setdefault(stat, {})[rule.pk] = rule
    return {stat: [rules[pk] for pk in sorted(rules)] for stat, rules in found.items()}


def _texts(org_id: int, fragment: str) -> list[tuple[Rule, str, bool]]:
    """Return each logic that contains the fragment, with its rule and whether it runs."""
    rules = Rule.objects.for_org(org_id).filter(logic__contains=fragment)
    candidates = Candidate.live(org_id).filter(logic__contains=fragment).select_related("rule")
    return [*((rule, rule.logic, rule.is_active) for rule in rules), *((c.rule, c.logic, True) for c in candidates)]
