"""Reads a file into specs, and checks its form. The services check whether the policy makes sense."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import IO, Any, TypeVar

from rules.engine.identity.conditions import Criteria, condition_faults
from rules.models import Feature, FieldType, Lane, Mode, OnRuleError, PreflightMode, Status
from rules.models.feature import GRAPH_DEFAULTS, path_validator, tidied_types, window_label
from rules.models.identity_rule import DECISION_FIELDS
from rules.models.user_list import MAX_VALUE_LENGTH
from rules.policy_files.format import specs, vendor_json
from rules.policy_files.format.faults import FileFault, PolicyFileError
from rules.policy_files.format.nodes import LITERAL, PLAIN, QUOTED, Node, read_tree
from rules.policy_files.format.specs import FORMAT_KEY, FORMAT_VERSION, PolicyFile, PolicySpec, Spec
from rules.policy_files.format.values import (
    Reader,
    anything,
    boolean,
    each_read,
    filled_text,
    integer,
    items,
    json_object,
    list_of,
    members,
    number,
    one_of,
    optional,
    record,
    text,
    unknown_key,
)

S = TypeVar("S", bound=Spec)

TEXT_CONDITIONS = ("STRING", "ARRAY", "IP", "CIDR")
NOT_A_POLICY = (
    f"This is not a policy file, which has the line '{FORMAT_KEY}: {FORMAT_VERSION}', "
    "nor the answer of GET /api/v2/rules, nor a list of identity rules."
)


def policy_read(file: IO[bytes], encoding: str | None = None) -> PolicyFile:
    """Return the policy in the file, with the faults of the rules that could not be read.

    Raises PolicyFileError if too little can be read for an import to look for further faults.
    """
    root, faults = read_tree(file, encoding)
    if isinstance(root.value, list):
        return PolicyFile(PolicySpec(identity_rules=each_read(root.value, _fetched_identity_rule, faults)), faults)
    if isinstance(root.value, dict) and FORMAT_KEY in root.value:
        return PolicyFile(_policy(root.value, faults), faults)
    if isinstance(root.value, dict) and vendor_json.is_rule_list(root.value):
        rules = each_read(vendor_json.oldest_first(root.value["rules"]), _listed_rule, faults)
        return PolicyFile(PolicySpec(rules=rules), faults)
    raise PolicyFileError.at(root.line, NOT_A_POLICY)


def _policy(root: dict[str, Node], faults: list[FileFault]) -> PolicySpec:
    if (version := root[FORMAT_KEY]).value != str(FORMAT_VERSION):
        raise PolicyFileError.at(version.line, f"This release reads only version {FORMAT_VERSION} of the format.")
    known = [FORMAT_KEY, "settings", *CATALOGUES, *RULES]
    fatal_faults = [unknown_key(key, node, known) for key, node in root.items() if key not in known]
    sections: dict[str, Any] = {}
    if "settings" in root:
        sections["settings"] = next(iter(each_read([root["settings"]], _settings, fatal_faults)), None)
    for name, read in CATALOGUES.items():
        if name in root:
            sections[name] = _section(root[name], read, fatal_faults)
            fatal_faults += _repeats(sections[name])
    for name, read in RULES.items():
        if name in root:
            sections[name] = _section(root[name], read, faults)
    if fatal_faults:  # Rules that rely on what could not be read would seem to be at fault too.
        raise PolicyFileError(faults + fatal_faults)
    return PolicySpec(**sections)


def _section(node: Node, read: Reader[S], faults: list[FileFault]) -> list[S]:
    return [spec for nodes in each_read([node], items, faults) for spec in each_read(nodes, read, faults)]


def _repeats(section: Sequence[Spec]) -> list[FileFault]:
    first: dict[str, Spec] = {}
    repeats = (spec for spec in section if first.setdefault(spec.title, spec) is not spec)
    return [FileFault(spec.line, f"It is already on line {first[spec.title].line}.", spec.subject) for spec in repeats]


def _spec(kind: type[S], **form: Reader[Any]) -> Callable[[Node], S]:
    def read(node: Node) -> S:
        try:
            return kind(line=node.line, **record(node, form, kind.required_keys()))
        except PolicyFileError as error:
            name = node.value.get(kind.NAMED_BY) if isinstance(node.value, dict) else None
            subject = f"{kind.KIND} '{name.value[:255]}'" if name and isinstance(name.value, str) else kind.KIND
            raise PolicyFileError(fault._replace(subject=subject) for fault in error.faults) from None

    return read


def _outcome_name(node: Node) -> str:
    return filled_text(node).strip().upper()


def _settings(node: Node) -> specs.SettingsSpec:
    if approval := members(node).get("approval_required"):
        raise PolicyFileError.at(approval.line, "An import cannot change whether approval is required.")
    return _settings_fields(node)


def _entry(node: Node) -> str:
    if len(value := filled_text(node)) > MAX_VALUE_LENGTH:
        raise PolicyFileError.at(node.line, f"A value may have at most {MAX_VALUE_LENGTH} characters.")
    return value


def _stat(node: Node) -> str:
    if not re.fullmatch(r"[^.]+\.[^.]+", stat := text(node)):
        raise PolicyFileError.at(node.line, "Expected an entity, a dot and a name, such as card.uses_1h.")
    return stat


def _window(node: Node) -> str:
    """Return the window as an export writes it, so that `60m` and `1h` do not differ."""
    if not re.fullmatch(r"[1-9][0-9]{0,8}[smhd]", window := text(node)):
        raise PolicyFileError.at(node.line, "Expected a whole number and s, m, h or d, such as 90s or 24h.")
    return window_label(specs.seconds_in(window))


def _filter(node: Node) -> dict[str, Any]:
    given = record(node, {"field": text, "operator": one_of(("eq", "in")), "value": anything}, ("field", "value"))
    if not re.match(path_validator.regex, given["field"]):
        raise PolicyFileError.at(node.line, f"field: {path_validator.message}")
    return {"field": given["field"], "operator": given.get("operator", "eq"), "value": given["value"]}


def _graph_config(node: Node) -> dict[str, Any]:
    """Return the config as an export writes it, so that a default which is left out is no difference."""
    form: dict[str, Reader[Any]] = {"target_entity": filled_text, "allowed_entity_types": list_of(text)}
    given = record(node, form | dict.fromkeys(GRAPH_DEFAULTS, integer), required=form)
    return GRAPH_DEFAULTS | given | {"allowed_entity_types": tidied_types(given["allowed_entity_types"])}


def _stats(node: Node) -> dict[str, Any]:
    return {key.removeprefix("stat[").removesuffix("]"): value for key, value in json_object(node).items()}


def _rule(node: Node) -> specs.RuleSpec:
    rule, logic = _rule_fields(node), members(node)["logic"]
    if rule.lane == Lane.ALLOWLIST and rule.order is not None:
        line = members(node)["order"].line
        raise PolicyFileError([FileFault(line, "Allowlist rules all run, so they take no order.", rule.subject)])
    return replace(rule, logic_line=logic.line + 1 if logic.style == LITERAL else None)


def _condition(node: Node) -> dict[str, Any]:
    condition = record(node, {"fact": text, "type": text, "operator": text, "value": anything})
    if condition.get("type") in TEXT_CONDITIONS and "value" in condition:
        condition["value"] = anything(_as_text(members(node)["value"]))
    if faults := condition_faults(condition):
        raise PolicyFileError(FileFault(node.line, f"{member}: {message}") for member, message in faults.items())
    return condition


def _as_text(node: Node) -> Node:
    if isinstance(node.value, list):
        return replace(node, value=[_as_text(item) for item in node.value])
    return replace(node, style=QUOTED) if node.style == PLAIN and node.value else node


def _decision(node: Node) -> dict[str, Any]:
    given = record(node, {"decision": filled_text, "params": json_object}, ["decision"])
    return {"decision": given["decision"], "params": given.get("params", {})}


def _listed_rule(node: Node) -> specs.RuleSpec:
    return vendor_json.completed_rule(_rule(vendor_json.listed_rule(node)))


def _fetched_identity_rule(node: Node) -> specs.IdentityRuleSpec:
    return replace(_identity_rule(vendor_json.fetched_identity_rule(node)), public_id=vendor_json.public_id(node))


_settings_fields = _spec(
    specs.SettingsSpec,
    mode=one_of(Mode.values),
    neutral_outcome=_outcome_name,
    auto_promote=boolean,
    quality_lookback_days=integer,
    strict_mode=boolean,
    on_rule_error=one_of(OnRuleError.values),
    error_outcome=optional(_outcome_name),
    preflight=one_of(PreflightMode.values),
)
_example = _spec(specs.ExampleSpec, name=filled_text, event=json_object, stats=_stats, expected=optional(_outcome_name))
_rule_fields = _spec(
    specs.RuleSpec,
    name=filled_text,
    description=text,
    status=one_of(Status.values),
    lane=one_of(Lane.values),
    order=optional(integer),
    audit_logging=boolean,
    outdated=list_of(text),
    logic=filled_text,
    examples=list_of(_example),
)
_identity_rule = _spec(
    specs.IdentityRuleSpec,
    name=filled_text,
    category=filled_text,
    description=text,
    tags=list_of(text),
    created_by=filled_text,
    enabled=boolean,
    criteria=one_of([each.value for each in Criteria]),
    conditions=list_of(_condition),
    **dict.fromkeys(DECISION_FIELDS.values(), _decision),
)

# The sections that rules rely on, in which names are unique.
CATALOGUES: Mapping[str, Reader[Spec]] = {
    "outcomes": lambda node: specs.OutcomeSpec(line=node.line, name=_outcome_name(node)),
    "field_types": _spec(
        specs.FieldTypeSpec,
        field=filled_text,
        type=one_of(FieldType.Type.values),
        required=boolean,
        datetime_format=optional(text),
    ),
    "graph_fields": _spec(specs.GraphFieldSpec, field=filled_text, entity_type=filled_text),
    "features": _spec(
        specs.FeatureSpec,
        stat=_stat,
        name=filled_text,
        description=optional(text),
        status=one_of(Feature.Status.values),
        entity_key=filled_text,
        aggregation=one_of(Feature.Aggregation.values),
        source_field=optional(text),
        window=_window,
        filters=list_of(_filter),
        null_handling=one_of(Feature.Nulls.values),
        inclusion_policy=one_of(Feature.Inclusion.values),
        empty_value=optional(number),
        graph_config=optional(_graph_config),
    ),
    "lists": _spec(specs.ListSpec, name=filled_text, entries=list_of(_entry)),
}
RULES: Mapping[str, Reader[Spec]] = {"rules": _rule, "identity_rules": _identity_rule}
