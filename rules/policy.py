"""A policy version in the form that runs. These values are immutable, and shared between threads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from audit.decision_log.services.writing import RuleStamp
from audit.models import LogRecord
from rules.engine import Caster, CompiledRule, ListValues, Scope
from rules.models import Feature, Rule
from rules.models.policy import PolicyDocument

GraphFields = Sequence[tuple[int, str, str]]  # of each: the entity key's id, the path and the entity type


@dataclass(frozen=True, slots=True)
class ServedFeature:
    """What decides a feature's value."""

    id: int
    version: int
    stat: str
    entity_key: str
    aggregation_type: str
    source_field: str | None
    window_seconds: int
    filters: list[dict[str, Any]]
    null_handling: str
    inclusion_policy: str = Feature.Inclusion.PREVIOUS_EVENTS.value
    empty_value: float | None = None
    graph_config: dict[str, Any] | None = None
    graph_fields: GraphFields | None = None  # those of the types that it follows

    @classmethod
    def of(cls, feature: Feature) -> Self:
        return cls(*(getattr(feature, each.name) for each in fields(cls)))

    def as_json(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, which is all that format 1's workers can read."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default}


@dataclass(frozen=True, slots=True)
class ServedCandidate:
    id: int
    rule_id: int
    traffic_percent: int | None
    logic: str
    compiled: CompiledRule


@dataclass(frozen=True, slots=True)
class ServedRule:
    id: int
    revision: int
    name: str
    description: str
    lane: str
    logic: str
    compiled: CompiledRule
    decide: Callable[[Scope], str | None]  # the compiled rule's own, one lookup nearer
    rollout: ServedCandidate | None = None

    @classmethod
    def of(cls, rule: Rule, logic: CompiledRule) -> Self:
        return cls(rule.pk, rule.revision, rule.name, rule.description, rule.lane, rule.logic, logic, logic.decide)


def stamp_of(rule: Rule, logic: CompiledRule) -> RuleStamp:
    """Describe this revision for the decision log."""
    times = rule.created_at, rule.revised_at
    return RuleStamp(LogRecord.RuleKind.LOGIC, str(rule.pk), rule.name, rule.revision, *times, logic.params)


@dataclass(frozen=True, slots=True)
class ServedLane:
    rules: tuple[ServedRule, ...]
    stats: tuple[str, ...]  # all that its rules name

    @classmethod
    def of(cls, rules: list[ServedRule]) -> Self:
        return cls(tuple(rules), tuple(dict.fromkeys(stat for rule in rules for stat in rule.compiled.features)))


@dataclass(frozen=True, slots=True)
class Policy:
    org_id: int
    version: int
    document: PolicyDocument
    first_match: bool
    skips_failing_rules: bool
    error_outcome: str | None  # joins the outcomes whenever a main rule is skipped
    ranks: Mapping[str, int]
    caster: Caster
    allowlist: ServedLane
    main: ServedLane
    shadow: tuple[ServedCandidate, ...]
    lists: Mapping[str, ListValues]  # only those that its rules and candidates name
    features: Mapping[str, ServedFeature]  # every active one, by stat
    served_features: tuple[ServedFeature, ...]  # only those that its rules and candidates name
    entity_keys: Mapping[str, int]
    logged: Mapping[int, RuleStamp] = field(default_factory=dict)  # the rules that write to the decision log, by id
    neutral_outcome: str | None = None
    graph_fields: GraphFields = ()

    @property
    def keeps_history(self) -> bool:
        """Whether a decision must take its entities' turns, and know its transaction's earlier payloads."""
        return bool(self.entity_keys or self.served_features)

    def resolve(self, outcomes: set[str]) -> str | None:
        """Return the most severe outcome. One that is no longer configured comes after all that are."""
        unranked = len(self.ranks)
        return min(outcomes, key=lambda name: (self.ranks.get(name, unranked), name)) if outcomes else None
