"""Plans and applies the import of a policy file. A dry run is a real run rolled back, so it finds the same faults."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import IO, Any

from django.db import transaction

from accounts.services.changes import change
from core.actor import Actor
from core.errors import Conflict, DomainError, InvalidValue
from rules.models import EntityKey, Rule, Status
from rules.models.field_type import MAX_PATH_LENGTH
from rules.policy_files.format.faults import FileFault, PolicyFileError, visible
from rules.policy_files.format.reading import policy_read
from rules.policy_files.format.specs import PolicyFile, RuleSpec, Spec
from rules.policy_files.services import plan_catalogues
from rules.policy_files.services.exporting import READING, rule_spec
from rules.policy_files.services.plan_graph_fields import plan_graph_fields
from rules.policy_files.services.plan_identity_rules import plan_identity_rules
from rules.policy_files.services.plan_logic_rules import example_fault, plan_rules
from rules.policy_files.services.plans import Phase, Plan, Planner, PlanStep
from rules.services.checking import references
from rules.services.examples import ExampleCheck, examples_check, reading_lists_once
from rules.services.features import entity_key_index, unused_indexes_drop
from rules.services.graph_fields import graph_fields_of
from rules.services.preflight import preflight
from rules.services.publishing import next_version, publishing_once

# Within a phase, steps run in this order.
SECTIONS: dict[str, Callable[[Planner, Any], None]] = {
    "outcomes": plan_catalogues.plan_outcomes,
    "settings": plan_catalogues.plan_settings,
    "field_types": plan_catalogues.plan_field_types,
    "lists": plan_catalogues.plan_lists,
    "graph_fields": plan_graph_fields,
    "features": plan_catalogues.plan_features,
    "rules": plan_rules,
    "identity_rules": plan_identity_rules,
}
# Where a model's name for a value is not the file's.
KEYS = {
    "execution_order": "order",
    "event_data": "event",
    "path": "field",
    "entity": "stat",
    "feature_name": "stat",
    "window_seconds": "window",
}


def policy_import(
    actor: Actor,
    file: IO[bytes],
    *,
    source: str = "a policy file",
    dry_run: bool = False,
    prune: bool = False,
    encoding: str | None = None,
    force: bool = False,
) -> Plan:
    """Make the policy what the file says, and return the differences. PolicyFileError means that nothing changed.

    Each change needs its usual permission. `source` names the file in change requests. Call this outside any
    transaction, since it may have to index history for a feature. The file goes through `preflight` as a whole.
    """
    actor.require(*READING)
    read, source = policy_read(file, encoding), visible(source)
    plan, unindexed = _attempt(actor, read, source=source, prune=prune, dry_run=dry_run, force=force)
    if unindexed and not dry_run:
        for path in unindexed:
            entity_key_index(actor, path)
        plan, unindexed = _attempt(actor, read, source=source, prune=prune, dry_run=False, force=force)
        if unindexed:
            raise Conflict("Features were changed by someone else while history was being indexed; try again.")
    return plan


def _attempt(
    actor: Actor, read: PolicyFile, *, source: str, prune: bool, dry_run: bool, force: bool
) -> tuple[Plan, list[str]]:
    """Plan and apply the file. Return the plan, and the entity keys that must be indexed first.

    If there are any such keys, or this is a dry run, everything is rolled back.
    """
    with change(actor) as org, reading_lists_once():
        # A rule that could not be read is not one that the file lacks.
        planner = Planner(actor, read.policy, prune and not read.faults, source, Plan(dry_run=dry_run))
        for name, plan_section in SECTIONS.items():
            if (section := getattr(read.policy, name)) is not None:
                plan_section(planner, section)
            elif prune and name != "settings" and (name != "graph_fields" or graph_fields_of(org.pk)):
                planner.plan.notes.append(f"The file has no {name} section, so none of those is removed.")

        keys = EntityKey.objects.for_org(org.pk)
        unindexed = sorted(planner.entity_keys.difference(keys.filter(is_complete=True).values_list("path", flat=True)))
        for path in filter(_is_storable_path, unindexed):  # temporary rows, which the rollback removes
            keys.update_or_create(org=org, path=path, defaults={"indexed_from": next_version(org), "is_complete": True})
        with preflight(actor, force=force, any_change=True) as run:
            if faults := read.faults + (_apply(planner) if planner.plan.changes else []):
                raise PolicyFileError(faults)
        planner.plan.preflight = run.result
        if unindexed and run.result.checked:
            planner.plan.notes.append(
                f"History by {', '.join(unindexed)} is not indexed yet, so preflight saw only the decisions it tried."
            )
        transaction.set_rollback(dry_run or bool(unindexed))
    return planner.plan, unindexed


def _is_storable_path(path: str) -> bool:
    """Return whether the path is short enough to store. A longer one is refused with its feature."""
    return len(path) <= MAX_PATH_LENGTH


def _apply(planner: Planner) -> list[FileFault]:
    failing_before = {check.example.pk for _, check in _failing(planner.org_id, {})}
    with publishing_once(planner.actor):
        faults = list(_run(planner.steps[Phase.PREREQUISITES]))
    with publishing_once(planner.actor):
        faults += _run(planner.steps[Phase.RULES] + planner.steps[Phase.CLEANUP])
        if any(change.kind == "feature" for change in planner.plan.changes):
            unused_indexes_drop(planner.org_id)
    faults += _run(planner.steps[Phase.REQUESTS])
    return faults + list(_broken_examples(planner, failing_before, {fault.subject for fault in faults}))


def _run(steps: Iterable[PlanStep]) -> Iterator[FileFault]:
    """Run the steps and yield their faults. A step that fails is undone alone, so the others are still tried."""
    for step in steps:
        try:
            with transaction.atomic():
                step.run()
        except DomainError as error:
            yield from _faults(error, step.spec)


def _faults(error: DomainError, spec: Spec) -> list[FileFault]:
    if isinstance(error, PolicyFileError):
        return error.faults
    path = [KEYS.get(str(part), str(part)) for part in error.path] if isinstance(error, InvalidValue) else []
    return [FileFault(spec.line, ": ".join([*path, str(error)]), spec.subject)]


def _broken_examples(planner: Planner, failing_before: Container[int], reported: Container[str]) -> Iterator[FileFault]:
    """Yield a fault for each example that fails after the import and did not before.

    Even a rule that the file leaves alone may fail a new example, or an old one under new lists or types.
    """
    for rule, check in _failing(planner.org_id, planner.proposed):
        spec = planner.proposed.get(rule.pk) or rule_spec(rule)
        if check.example.pk not in failing_before and spec.subject not in reported:
            yield example_fault(check, spec)


def _failing(org_id: int, proposed: Mapping[int, RuleSpec]) -> Iterator[tuple[Rule, ExampleCheck]]:
    """Yield the failing examples of rules that are or will be active, using the file's logic where it has any."""
    for rule in Rule.objects.for_org(org_id).prefetch_related("examples"):
        wanted = proposed.get(rule.pk, rule)
        if wanted.status == Status.ACTIVE and rule.examples.all() and references(wanted.logic).valid:
            yield from ((rule, check) for check in examples_check(rule, wanted.logic) if not check.passes)
