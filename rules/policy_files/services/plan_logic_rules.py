"""Plans the changes to logic rules and their examples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from operator import attrgetter
from typing import Any

from core.actor import Actor
from core.errors import Rejected, SoftRefusal
from core.storable_json import write_json
from rules.models import ChangeRequest, Lane, Rule, RuntimeSettings, Status
from rules.models.rule import LAST_ORDER
from rules.policy_files.format.faults import FileFault, PolicyFileError
from rules.policy_files.format.specs import ExampleSpec, RuleSpec
from rules.policy_files.services.exporting import example_spec, rule_spec, rules_in_order
from rules.policy_files.services.plans import LiveEffect, Phase, PlanAction, Planner, differences, match_stored
from rules.services.change_requests import change_request_open
from rules.services.decision_logging import rule_decision_logging_set
from rules.services.examples import ExampleCheck, example_create, example_delete, examples_check
from rules.services.lifecycle import require_fit_to_serve, rule_delete
from rules.services.outdated_names import logic_problems
from rules.services.rules import rule_create, rule_restate

# Names need not be unique, so among rules of one name the most alike are paired first.
MATCH_KEYS = (
    lambda rule: (rule.fingerprint, *(example.fingerprint for example in rule.examples or ())),
    attrgetter("fingerprint"),
    attrgetter("name", "logic", "status"),
    attrgetter("name", "logic"),
    attrgetter("name", "description", "status"),
    attrgetter("name", "status"),
    attrgetter("name"),
)


@dataclass
class _Edit:
    """The change to one rule. `wanted` is the file's rule, and `now` is the part of it that needs no approval."""

    rule: Rule | None
    wanted: RuleSpec
    now: RuleSpec
    new_examples: list[ExampleSpec] = field(default_factory=list)
    old_examples: list[int] = field(default_factory=list)
    is_saved: bool = False


def plan_rules(planner: Planner, wanted: Sequence[RuleSpec]) -> None:
    rules = {rule.pk: rule for rule in rules_in_order(planner.org_id)}
    stored = {pk: rule_spec(rule) for pk, rule in rules.items()}
    matches = match_stored(wanted, stored, *MATCH_KEYS)
    planner.proposed = {pk: spec for pk, spec in zip(matches, wanted, strict=True) if pk}
    for pk, spec in stored.items():
        if pk not in planner.proposed and planner.may_remove(spec.subject):
            planner.describe(spec, PlanAction.REMOVE, service=LiveEffect.of(rules[pk].is_active, False))
            planner.add_step(Phase.PREREQUISITES, spec, rule_delete, pk)

    needs_approval = RuntimeSettings.of(planner.org_id).approval_required
    orders = count(max((spec.order or 0 for spec in (*wanted, *stored.values())), default=0) + 1)
    for match, spec in zip(matches, wanted, strict=True):
        old = stored[match] if match else None
        spec = _with_defaults(spec, old, orders)
        edit = _Edit(rules[match] if match else None, spec, _without_approval(spec, old) if needs_approval else spec)
        _plan_rule(planner, edit, old)


def example_fault(check: ExampleCheck, spec: RuleSpec) -> FileFault:
    lines = (example.line for example in spec.examples or () if example == example_spec(check.example))
    return FileFault(
        next(lines, spec.line), f"It fails its example '{check.example.name}'. {check.fault}", spec.subject
    )


def _with_defaults(spec: RuleSpec, old: RuleSpec | None, orders: Iterator[int]) -> RuleSpec:
    """Return the spec with its order and logging filled in, where the file leaves them out."""
    if spec.order is None and spec.lane == Lane.MAIN:
        spec = replace(spec, order=(old and old.order) or min(next(orders), LAST_ORDER))
    if spec.audit_logging is None:
        spec = replace(spec, audit_logging=bool(old and old.audit_logging))
    return spec


def _without_approval(spec: RuleSpec, old: RuleSpec | None) -> RuleSpec:
    """Return as much of the spec as can be applied without approval."""
    if spec.status != Status.ACTIVE:
        return spec
    if old and old.status == Status.ACTIVE:
        return replace(spec, logic=old.logic, description=old.description)
    return replace(spec, status=old.status if old and old.status == Status.PAUSED else Status.DRAFT.value)


def _plan_rule(planner: Planner, edit: _Edit, old: RuleSpec | None) -> None:
    wanted, now = edit.wanted, edit.now
    example_lines = _plan_examples(planner, edit)
    is_revised = old is None or replace(now, audit_logging=old.audit_logging) != old
    needs_request = now != wanted
    if needs_request and not is_revised and (request := _open_request(planner.org_id, edit)):
        planner.plan.notes.append(f"Change request {request.pk} for {wanted.subject} is waiting for approval.")
        needs_request = False
    if now != old or example_lines or needs_request:
        service = LiveEffect.of(bool(old and old.status == Status.ACTIVE), now.status == Status.ACTIVE)
        details = differences(old, now) + example_lines
        if needs_request:
            service = LiveEffect.AWAITS
            details += ["once approved:", *(f"  {line}" for line in differences(now, wanted))]
        planner.describe(wanted, PlanAction.CHANGE if old else PlanAction.ADD, details, service)
        planner.add_step(Phase.RULES, wanted, _save, edit)
    if needs_request:
        planner.add_step(Phase.REQUESTS, wanted, _request, edit, reason=f"Imported from {planner.source}.")


def _plan_examples(planner: Planner, edit: _Edit) -> list[str]:
    """Fill in the edit's examples, and return the plan's lines on them."""
    if (wanted := edit.wanted.examples) is None:
        return []
    stored = {each.pk: example_spec(each) for each in edit.rule.examples.all()} if edit.rule else {}
    matches, lines = match_stored(wanted, stored, attrgetter("fingerprint"), attrgetter("name")), []
    for pk, spec in stored.items():
        if pk not in matches and planner.may_remove(f"{spec.subject} of {edit.wanted.subject}"):
            edit.old_examples.append(pk)
            lines.append(f"- {spec.subject}")
    for match, spec in zip(matches, wanted, strict=True):
        if match is None:
            edit.new_examples.append(spec)
            lines.append(f"+ {spec.subject}: {write_json(spec.event)} gives {spec.expected or 'no match'}")
        elif stored[match].fingerprint != spec.fingerprint:
            edit.old_examples.append(match)
            edit.new_examples.append(spec)
            lines += [f"~ {spec.subject}", *(f"    {line}" for line in differences(stored[match], spec))]
    return lines


def _open_request(org_id: int, edit: _Edit) -> ChangeRequest | None:
    """Return an open change request that asks for the same text as the file and can still be approved, or None."""
    if edit.rule is None:
        return None
    requests = ChangeRequest.objects.for_org(org_id).filter(status=ChangeRequest.Status.OPEN, traffic_percent=None)
    text = {"logic": edit.wanted.logic, "description": edit.wanted.description}
    return requests.filter(rule=edit.rule, base_revision=edit.rule.revision, **text).first()


def _save(actor: Actor, edit: _Edit) -> None:
    spec, rule = edit.now, edit.rule
    if rule and rule.is_active and spec.status == Status.ACTIVE and spec.lane != rule.lane:
        _require_no_approval(actor)
    content: dict[str, Any] = {
        "description": spec.description,
        "logic": spec.logic,
        "lane": spec.lane,
        "execution_order": spec.order,
    }
    try:
        rule = rule or rule_create(actor, name=spec.name, **content, outdated=spec.outdated)
    except SoftRefusal as error:
        raise PolicyFileError(_logic_faults(actor, spec) or [FileFault(spec.line, str(error), spec.subject)]) from error
    for example_id in edit.old_examples:
        example_delete(actor, rule.pk, example_id)
    for example in edit.new_examples:
        values: dict[str, Any] = {"event_data": example.event, "stats": example.stats, "expected": example.expected}
        example_create(actor, rule.pk, name=example.name, **values, outdated=spec.outdated)
    if spec.audit_logging != rule.audit_logging:
        rule_decision_logging_set(actor, rule.pk, enabled=bool(spec.audit_logging))
    try:
        edit.rule = rule_restate(actor, rule.pk, **content, status=spec.status, outdated=spec.outdated)
    except (SoftRefusal, Rejected):
        _require_no_faults(actor, rule.pk, spec)
        raise
    edit.is_saved = True


def _request(actor: Actor, edit: _Edit, *, reason: str) -> None:
    if edit.rule and edit.is_saved:
        spec = edit.wanted
        _require_no_faults(actor, edit.rule.pk, spec)
        require_fit_to_serve(edit.rule, spec.logic, is_approved=True)
        change_request_open(actor, edit.rule.pk, reason=reason, logic=spec.logic, description=spec.description)


def _require_no_approval(actor: Actor) -> None:
    if RuntimeSettings.of(actor.org_id).approval_required:
        raise Rejected("Approval is required, and a change request cannot move a rule to another lane. Pause it first.")


def _require_no_faults(actor: Actor, rule_id: int, spec: RuleSpec) -> None:
    """Raise every fault in the rule's logic or examples, with its line. The services stop at the first."""
    faults = _logic_faults(actor, spec)
    if not faults and spec.status == Status.ACTIVE:
        checks = examples_check(Rule.objects.fetch(actor.org_id, pk=rule_id), spec.logic)
        faults = [example_fault(check, spec) for check in checks if not check.passes]
    if faults:
        raise PolicyFileError(faults)


def _logic_faults(actor: Actor, spec: RuleSpec) -> list[FileFault]:
    def place(line: int | None) -> str:
        if line and spec.logic_line:
            return f" (line {spec.logic_line + line - 1})"
        return f" (line {line} of its logic)" if line else ""

    problems = logic_problems(actor.org_id, spec.logic, spec.lane, spec.outdated)
    return [FileFault(spec.line, problem.message + place(problem.line), spec.subject) for problem in problems]
