from rules.models.ai import AiSettings
from rules.models.candidate import Candidate
from rules.models.change_request import ChangeRequest
from rules.models.example import Example
from rules.models.feature import EntityKey, Feature
from rules.models.field_type import FieldType, Observation
from rules.models.identity_rule import IdentityRule
from rules.models.outcome import Outcome
from rules.models.policy import PolicyVersion, RuleSet
from rules.models.rule import Lane, Rule, Status
from rules.models.settings import Mode, OnRuleError, PreflightMode, RuntimeSettings
from rules.models.user_list import ListEntry, UserList

__all__ = [
    "AiSettings",
    "Candidate",
    "ChangeRequest",
    "EntityKey",
    "Example",
    "Feature",
    "FieldType",
    "IdentityRule",
    "Lane",
    "ListEntry",
    "Mode",
    "Observation",
    "OnRuleError",
    "Outcome",
    "PolicyVersion",
    "PreflightMode",
    "Rule",
    "RuleSet",
    "RuntimeSettings",
    "Status",
    "UserList",
]
