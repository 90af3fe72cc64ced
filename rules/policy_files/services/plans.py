"""Holds what an import will do: the steps to run, and a description for a reviewer."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from difflib import unified_diff
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple, TypeVar

from core.actor import Actor
from core.storable_json import canonical_json, write_json
from rules.policy_files.format.faults import visible
from rules.policy_files.format.specs import PolicySpec, RuleSpec, Spec
from rules.services.preflight import PreflightResult

S = TypeVar("S", bound=Spec)

SHOWN_ENTRIES = 50


class PlanAction(StrEnum):
    ADD = "add"
    CHANGE = "change"
    REMOVE = "remove"


class LiveEffect(StrEnum):
    """What a change means for live traffic."""

    ENTERS = "goes into service"
    STAYS = "stays in service"
    LEAVES = "goes out of service"
    AWAITS = "opens a change request"

    @staticmethod
    def of(was_serving: bool, is_serving: bool) -> "LiveEffect | None":
        if was_serving:
            return LiveEffect.STAYS if is_serving else LiveEffect.LEAVES
        return LiveEffect.ENTERS if is_serving else None


class Phase(Enum):
    PREREQUISITES = auto()  # what rules rely on, published before their examples are tried
    RULES = auto()
    CLEANUP = auto()  # what the old rules were using
    REQUESTS = auto()  # once all else is published, since their impact is measured against it


SIGNS = {PlanAction.ADD: "+", PlanAction.CHANGE: "~", PlanAction.REMOVE: "-"}


@dataclass(frozen=True)
class PlannedChange:
    kind: str
    name: str
    action: PlanAction
    service: LiveEffect | None
    details: list[str]

    def lines(self) -> Iterator[str]:
        title = self.kind if self.name == self.kind else f"{self.kind} {self.name}"
        yield f"{SIGNS[self.action]} {title}" + (f": {self.service}" if self.service else "")
        yield from (f"    {detail}" for detail in self.details)


@dataclass
class Plan:
    """The changes that an import makes. `notes` say what will still differ from the file. Print it for a reviewer."""

    changes: list[PlannedChange] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    dry_run: bool = False
    preflight: PreflightResult = field(default_factory=PreflightResult)

    def __str__(self) -> str:
        changes = [line for change in self.changes for line in change.lines()]
        tried = self.preflight.concerns or [self.preflight.summary] * bool(self.preflight.checked)
        paragraphs = (changes, self.notes, [f"Preflight: {line}" for line in tried], [self.summary])
        return "\n\n".join("\n".join(map(visible, lines)) for lines in paragraphs if lines)

    @property
    def summary(self) -> str:
        if not self.changes:
            return "No changes."
        actions = Counter(change.action for change in self.changes)
        services = Counter(change.service for change in self.changes)
        effects = {
            "Into service": LiveEffect.ENTERS,
            "Out of service": LiveEffect.LEAVES,
            "Change requests": LiveEffect.AWAITS,
        }
        return " ".join(
            [
                ", ".join(f"{actions[action]:,} to {action}" for action in PlanAction) + ".",
                *(f"{label}: {services[each]:,}." for label, each in effects.items() if services[each]),
                "This was a dry run: nothing has changed." if self.dry_run else "Applied.",
            ]
        )

    def as_json(self) -> dict[str, Any]:
        tried = {"preflight": self.preflight.as_json(), "warnings": self.preflight.warnings}
        return {**asdict(self), **tried, "changed": bool(self.changes) and not self.dry_run}


class PlanStep(NamedTuple):
    """One call to make. A failure is reported against `spec`."""

    spec: Spec
    run: Callable[[], object]


@dataclass
class Planner:
    """Gathers a plan and its steps."""

    actor: Actor
    wanted: PolicySpec
    prune: bool
    source: str
    plan: Plan = field(default_factory=Plan)
    steps: dict[Phase, list[PlanStep]] = field(default_factory=lambda: {phase: [] for phase in Phase})
    entity_keys: set[str] = field(default_factory=set)  # those that must be indexed first
    proposed: dict[int, RuleSpec] = field(default_factory=dict)  # by rule id, the file's entry for each stored rule

    @property
    def org_id(self) -> int:
        return self.actor.org_id

    def describe(
        self, spec: Spec, action: PlanAction, details: Sequence[str] = (), service: LiveEffect | None = None
    ) -> None:
        """Add a change to the description that a reviewer reads."""
        self.plan.changes.append(PlannedChange(spec.KIND, spec.title, action, service, list(details)))

    def add_step(self, phase: Phase, spec: Spec, function: Callable[..., object], /, *args: Any, **values: Any) -> None:
        """Add a step that calls the function with the actor and these arguments."""
        self.steps[phase].append(PlanStep(spec, lambda: function(self.actor, *args, **values)))

    def may_remove(self, what: str) -> bool:
        """Return whether to remove something that the file lacks. If not, note in the plan that it stays."""
        if not self.prune:
            self.plan.notes.append(f"Not in the file, but kept without --prune: {what}.")
        return self.prune


def match_stored(wanted: Sequence[S], stored: Mapping[int, S], *keys: Callable[[S], Hashable]) -> list[int | None]:
    """Return the id of the stored match of each wanted spec, or None where it has none.

    Each key in turn pairs the specs that are left, first with first. A key of None matches nothing.
    """
    matches: list[int | None] = [None] * len(wanted)
    for key in keys:
        taken, free = set(matches), defaultdict[Hashable, deque[int]](deque)
        for pk, spec in stored.items():
            if pk not in taken and (value := key(spec)) is not None:
                free[value].append(pk)
        for position, spec in enumerate(wanted):
            if matches[position] is None and (candidates := free.get(key(spec))):
                matches[position] = candidates.popleft()
    return matches


def differences(old: Spec | None, new: Spec) -> list[str]:
    """Return lines that show each value that differs or, for something new, each value that it has."""
    lines: list[str] = []
    for name, value in new.content.items():
        before = getattr(old, name, None)
        is_uninformative = old is None and (name == new.NAMED_BY or not value)
        if is_uninformative or canonical_json(before) == canonical_json(value):
            continue
        if name == "logic":
            lines += ["logic:", *_diff(before.split("\n") if before else [], value.split("\n"))]
        elif name in ("conditions", "filters"):
            lines += [f"{name}:", *_diff(list(map(canonical_json, before or ())), list(map(canonical_json, value)))]
        else:
            lines.append(
                f"{name}: {write_json(before)} -> {write_json(value)}" if old else f"{name}: {write_json(value)}"
            )
    return lines


def entry_lines(sign: str, values: Collection[str]) -> list[str]:
    lines = [f"{sign} {write_json(value)}" for value in sorted(values)[:SHOWN_ENTRIES]]
    return lines + [f"{sign} and {len(values) - SHOWN_ENTRIES:,} more"] * (len(values) > SHOWN_ENTRIES)


def _diff(old: list[str], new: list[str]) -> list[str]:
    if new[-1:] == [""] and old[-1:] in ([], [""]):  # a final line end is worth showing only when it is what differs
        old, new = old[:-1], new[:-1]
    lines = list(unified_diff(old, new, lineterm=""))[3:]
    return ["  ..." if line.startswith("@@") else f"  {line[0]} {line[1:]}" for line in lines]
