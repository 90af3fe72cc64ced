"""Sets an organisation's graph fields: the paths of the payload that name entities, each with its type."""

from collections.abc import Iterable, Mapping

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.errors import InvalidValue
from core.permissions import Permission
from core.storable_json import check_storable
from rules.models import EntityKey, Feature
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.checking import dependants
from rules.services.graph_configs import check_entity_type
from rules.services.publishing import next_version, publish
from rules.signals import graph_fields_added

MAX_GRAPH_FIELDS = 50


def graph_fields_of(org_id: int) -> dict[str, str]:
    """Return each graph field's entity type, in the order of their paths."""
    # Sorted here, since the databases' collations disagree.
    return dict(sorted((path, entity_type) for _, path, entity_type in EntityKey.served_graph_fields(org_id)))


def graph_fields_set(actor: Actor, *, fields: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Replace the graph fields with these pairs of path and entity type, and return them as `graph_fields_of` does.

    The next decision is linked by them. A background job links the stored decisions by each new path.
    """
    with change(actor, Permission.MODIFY_FEATURES) as org:
        before, wanted = graph_fields_of(org.pk), _checked(fields)
        if wanted == before:
            return before
        stored = EntityKey.graph_fields.for_org(org.pk)
        stored.exclude(path__in=wanted).delete()
        added = []
        for path, entity_type in wanted.items():
            if path not in before:
                added.append(stored.create(org=org, path=path, entity_type=entity_type, indexed_from=next_version(org)))
            elif entity_type != before[path]:  # a link does not hold the type, so the stored ones stay true
                stored.filter(path=path).update(entity_type=entity_type)
        details = _describe_change(before, wanted)
        record(actor, Subject.SETTINGS, "graph_fields", "updated", name="Graph fields", details=details)
        publish(actor, org)
        if added:
            graph_fields_added.send(EntityKey, actor=actor, ids=[field.pk for field in added])
        return wanted


def graph_field_warnings(org_id: int, before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """Return a warning for each graph feature that a rule reads, and that counts otherwise after this change."""
    active = Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE).order_by("id")
    readers, warnings = dependants(org_id), []
    for feature in active:
        if not feature.is_graph or feature.stat not in readers:
            continue
        followed = feature.graph_config["allowed_entity_types"]
        old, new = ({path: kind for path, kind in each.items() if kind in followed} for each in (before, after))
        if old == new:
            continue
        warning = f"This changes what stat[{feature.stat}] counts, and rule '{readers[feature.stat][0].name}' reads it."
        if lost := sorted({*old.values()} - {*new.values()}):
            warning += f" No field is left for: {', '.join(lost)}."
        if new.keys() - before.keys():
            warning += " It can be too low until the stored decisions are linked."
        warnings.append(warning)
    return warnings


def check_graph_field(path: str, entity_type: str, *place: str | int) -> None:
    check_storable(path, place)
    if not 0 < len(path) <= MAX_PATH_LENGTH:
        raise InvalidValue(f"A path has from 1 to {MAX_PATH_LENGTH} characters.", *place)
    check_entity_type(entity_type, *place)


def _checked(fields: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the entity types in the order of their paths, or raise InvalidValue."""
    checked: dict[str, str] = {}
    for place, (path, entity_type) in enumerate(fields):
        if place >= MAX_GRAPH_FIELDS:
            raise InvalidValue(f"There may be at most {MAX_GRAPH_FIELDS} graph fields.", "fields")
        if path in checked:
            raise InvalidValue(f"The field '{path}' is given twice.", "fields", place)
        check_graph_field(path, entity_type, "fields", place)
        checked[path] = entity_type
    return dict(sorted(checked.items()))


def _describe_change(before: Mapping[str, str], after: Mapping[str, str]) -> str:
    changed = [f"{path} is {entity_type}" for path, entity_type in after.items() if before.get(path) != entity_type]
    return "; ".join([*changed, *(f"{path} removed" for path in before if path not in after)])
