"""A policy as plain values. The names and order of the fields are those of the file's keys."""

from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any, ClassVar, Self

from core.storable_json import canonical_json
from rules.models import Feature, Lane
from rules.policy_files.format.faults import FileFault

FORMAT_KEY, FORMAT_VERSION = "precedent_policy", 1
WINDOW_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}

# What a field's metadata may say of it.
UNWRITTEN = {"written": False}
ALWAYS_WRITTEN = {"always": True}


class Absent(Enum):
    """The value of a key that the file leaves out, where that keeps what is stored."""

    KEY = auto()


@dataclass(kw_only=True)
class Spec:
    KIND: ClassVar[str]
    NAMED_BY: ClassVar[str] = "name"

    line: int | None = field(default=None, compare=False, metadata=UNWRITTEN)

    @property
    def title(self) -> str:
        return str(getattr(self, self.NAMED_BY))

    @property
    def subject(self) -> str:
        return f"{self.KIND} '{self.title}'"

    @property
    def content(self) -> dict[str, Any]:
        """Return the fields that an import compares. If they are all equal, it has nothing to do."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def completed_from(self, stored: Self) -> Self:
        """Return this spec with the stored value for each absent key."""
        absent = (name for name, value in self.content.items() if value is Absent.KEY)
        return replace(self, **{name: getattr(stored, name) for name in absent})

    @property
    def fingerprint(self) -> str:
        # As JSON, since Python holds that 1 == 1.0 == True.
        return canonical_json(self.content)

    @classmethod
    def required_keys(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.default is each.default_factory is MISSING]


@dataclass(kw_only=True)
class SettingsSpec(Spec):
    """The runtime settings in a file. One that the file leaves out stays as it is."""

    KIND = "settings"
    title = subject = "settings"

    mode: str | Absent = Absent.KEY
    neutral_outcome: str | Absent = Absent.KEY
    auto_promote: bool | Absent = Absent.KEY
    quality_lookback_days: int | Absent = Absent.KEY
    strict_mode: bool | Absent = Absent.KEY
    on_rule_error: str | Absent = Absent.KEY
    error_outcome: str | Absent | None = Absent.KEY
    preflight: str | Absent = Absent.KEY


@dataclass(kw_only=True)
class OutcomeSpec(Spec):
    KIND = "outcome"

    name: str


@dataclass(kw_only=True)
class FieldTypeSpec(Spec):
    KIND, NAMED_BY = "field type", "field"

    field: str
    type: str
    required: bool = False
    datetime_format: str | None = None


@dataclass(kw_only=True)
class GraphFieldSpec(Spec):
    KIND, NAMED_BY = "graph field", "field"

    field: str
    entity_type: str


@dataclass(kw_only=True)
class FeatureSpec(Spec):
    KIND, NAMED_BY = "feature", "stat"

    stat: str
    name: str
    description: str | None = None
    status: str
    entity_key: str
    aggregation: str
    source_field: str | None = None
    window: str
    filters: list[dict[str, Any]] = field(default_factory=list)
    null_handling: str = Feature.Nulls.EXCLUDE.value
    # Older files lack these two, and must not reset them.
    inclusion_policy: str | Absent = Absent.KEY
    empty_value: float | Absent | None = Absent.KEY
    graph_config: dict[str, Any] | None = None

    @property
    def window_seconds(self) -> int:
        return seconds_in(self.window)


@dataclass(kw_only=True)
class ListSpec(Spec):
    KIND = "list"

    name: str
    entries: list[str] = field(default_factory=list, metadata=ALWAYS_WRITTEN)


@dataclass(kw_only=True)
class ExampleSpec(Spec):
    KIND = "example"

    name: str
    event: dict[str, Any]
    stats: dict[str, Any] = field(default_factory=dict)
    expected: str | None


@dataclass(kw_only=True)
class RuleSpec(Spec):
    """A logic rule in a file.

    None for `audit_logging` or `examples` means that the file's format cannot say, so they stay as they are.
    """

    KIND = "rule"

    name: str
    description: str = ""
    status: str
    lane: str = field(default=Lane.MAIN.value, metadata=ALWAYS_WRITTEN)
    order: int | None = None
    audit_logging: bool | None = False
    outdated: list[str] = field(default_factory=list, compare=False)
    logic: str
    examples: list[ExampleSpec] | None = field(default_factory=list, compare=False)
    logic_line: int | None = field(default=None, compare=False, metadata=UNWRITTEN)  # where its literal block starts


@dataclass(kw_only=True)
class IdentityRuleSpec(Spec):
    KIND = "identity rule"

    name: str
    category: str
    description: str = ""
    tags: list[str] = field(default_factory=list)
    created_by: str | None = field(default=None, compare=False)
    enabled: bool
    criteria: str
    conditions: list[dict[str, Any]]
    on_match: dict[str, Any]
    on_no_match: dict[str, Any]
    default_decision: dict[str, Any]
    public_id: str | None = field(default=None, compare=False, metadata=UNWRITTEN)


@dataclass(kw_only=True)
class PolicySpec:
    """A whole policy, by section. A section that the file leaves out is None."""

    settings: SettingsSpec | None = None
    outcomes: list[OutcomeSpec] | None = None
    field_types: list[FieldTypeSpec] | None = None
    graph_fields: list[GraphFieldSpec] | None = None
    features: list[FeatureSpec] | None = None
    rules: list[RuleSpec] | None = None
    identity_rules: list[IdentityRuleSpec] | None = None
    lists: list[ListSpec] | None = None


@dataclass
class PolicyFile:
    """What could be read of a file, and what is wrong with the rest."""

    policy: PolicySpec
    faults: list[FileFault]


def seconds_in(window: str) -> int:
    """Return the length of a window such as `90s` or `7d`."""
    return int(window[:-1]) * WINDOW_UNITS[window[-1]]
