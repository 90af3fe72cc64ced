"""Plans the changes to the graph fields, which are set all at once."""

from collections.abc import Sequence

from core.actor import Actor
from core.errors import InvalidValue
from rules.policy_files.format.faults import FileFault, PolicyFileError
from rules.policy_files.format.specs import GraphFieldSpec
from rules.policy_files.services.exporting import graph_field_specs
from rules.policy_files.services.plans import Phase, PlanAction, Planner, differences
from rules.services.graph_fields import check_graph_field, graph_field_warnings, graph_fields_of, graph_fields_set


def plan_graph_fields(planner: Planner, wanted: Sequence[GraphFieldSpec]) -> None:
    stored = {spec.field: spec for spec in graph_field_specs(planner.org_id)}
    result, changed = list(wanted), []
    for spec in wanted:
        if (old := stored.pop(spec.field, None)) != spec:
            details = differences(old, spec) + ["stored decisions are linked by it in the background"] * (old is None)
            planner.describe(spec, PlanAction.CHANGE if old else PlanAction.ADD, details)
            changed.append(spec)
    for spec in stored.values():
        if planner.may_remove(spec.subject):
            planner.describe(spec, PlanAction.REMOVE)
            changed.append(spec)
        else:
            result.append(spec)
    if changed:
        after = {spec.field: spec.entity_type for spec in result}
        planner.plan.notes.extend(graph_field_warnings(planner.org_id, graph_fields_of(planner.org_id), after))
        planner.add_step(Phase.PREREQUISITES, changed[0], _save, result)


def _save(actor: Actor, fields: Sequence[GraphFieldSpec]) -> None:
    faults = []
    for spec in fields:
        try:
            check_graph_field(spec.field, spec.entity_type)
        except InvalidValue as error:
            faults.append(FileFault(spec.line, str(error), spec.subject))
    if faults:
        raise PolicyFileError(faults)
    graph_fields_set(actor, fields=[(spec.field, spec.entity_type) for spec in fields])
