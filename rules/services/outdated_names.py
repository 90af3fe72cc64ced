"""Finds the names that a rule was saved with, but could not be saved with today.

They are deleted outcomes and lists, inactive features, and an earlier neutral outcome in an allowlist rule, each
written as in logic: `!OLD`, `@Gone`, `stat[card.uses]`. A policy file declares them, so that such a rule can be
copied while a misspelt name is still caught.
"""

from collections.abc import Collection

from rules.engine import Problem, Vocabulary, verify
from rules.models import Lane, RuntimeSettings
from rules.services.checking import references, vocabulary


def outdated_names(logic: str, lane: str, known: Vocabulary, neutral: str) -> list[str]:
    mentioned = references(logic)
    has_other_neutral = lane == Lane.ALLOWLIST and not verify(logic, only_outcome=neutral).valid
    return [
        *(f"!{name}" for name in mentioned.outcomes if has_other_neutral or name not in known.outcomes),
        *(f"@{name}" for name in mentioned.lists if name not in known.lists),
        *(f"stat[{stat}]" for stat in mentioned.features if stat not in known.features),
    ]


def logic_problems(org_id: int, logic: str, lane: str, outdated: Collection[str] = ()) -> tuple[Problem, ...]:
    """Return the reasons why the text cannot be saved. The names in `outdated` are accepted as if they existed."""
    known, earlier = vocabulary(org_id), []
    if outdated:
        mentioned = references(logic)
        earlier = [name for name in mentioned.outcomes if f"!{name}" in outdated]
        known = Vocabulary(
            outcomes={name for name in mentioned.outcomes if name in known.outcomes or name in earlier},
            lists={name for name in mentioned.lists if name in known.lists or f"@{name}" in outdated},
            features={stat for stat in mentioned.features if stat in known.features or f"stat[{stat}]" in outdated},
        )
    if lane != Lane.ALLOWLIST:
        return verify(logic, known).errors
    if any(verify(logic, known, only_outcome=name).valid for name in earlier):
        return ()
    return verify(logic, known, only_outcome=RuntimeSettings.of(org_id).neutral_outcome).errors
