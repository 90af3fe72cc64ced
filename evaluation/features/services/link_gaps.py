"""Says why a graph or a count may lack links, for the answers that show one."""

from collections.abc import Collection

from evaluation.models import Decision
from rules.models import EntityKey
from rules.policy import ServedFeature


def fields_being_linked(org_id: int) -> set[int]:
    """Return the ids of the graph fields by which some stored decision may not be linked yet."""
    unfinished = EntityKey.graph_fields.for_org(org_id).filter(is_complete=False)
    versions = dict(unfinished.values_list("id", "indexed_from"))
    decisions = Decision.objects.for_org(org_id)
    with_history = {each for each in set(versions.values()) if decisions.filter(policy_version__lt=each).exists()}
    return {key_id for key_id, version in versions.items() if version in with_history}


def still_linking(feature: ServedFeature, being_linked: Collection[int]) -> str | None:
    """Return a warning if the feature follows one of those fields."""
    if not any(key_id in being_linked for key_id, _, _ in feature.graph_fields or ()):
        return None
    return f"stat[{feature.stat}] may be too low, since stored decisions were still being linked."
