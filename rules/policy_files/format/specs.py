"""A policy as plain values. The names and order of the fields are those of the file's keys."""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar

from core.storable_json import canonical_json
from rules.models import Feature, Lane
from rules.policy_files.format.faults import FileFault

FORMAT_KEY, FORMAT_VERSION = "precedent_policy", 1
WINDOWS = {str(label): seconds for seconds, label in Feature.Window.choices}

# What a field's metadata may say of it.
UNWRITTEN = {"written": False}
ALWAYS_WRITTEN = {"always": True}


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

    @property
    def fingerprint(self) -> str:
        # As JSON, since Python holds that 1 == 1.0 == True.
        return canonical_json(self.content)

    @classmethod
    def required_keys(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.default is each.default_factory is MISSING]


@dataclass(kw_only=True)
class SettingsSpec(Spec):
    """The runtime settings in a file. None keeps a setting as it is."""

    KIND = "settings"
    title = subject = "settings"

    mode: str | None = None
    neutral_outcome: str | None = None
    auto_promote: bool | None = None
    quality_lookback_days: int | None = None
    strict_mode: bool | None = None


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
    features: list[FeatureSpec] | None = None
    rules: list[RuleSpec] | None = None
    identity_rules: list[IdentityRuleSpec] | None = None
    lists: list[ListSpec] | None = None


@dataclass
class PolicyFile:
    """What could be read of a file, and what is wrong with the rest."""

    policy: PolicySpec
    faults: list[FileFault]
