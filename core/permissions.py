from enum import StrEnum
from typing import Self


class Permission(StrEnum):
    """Every permission that a role can have. Clients keep the ids, so an id is never changed or reused."""

    id: int
    resource_type: str
    description: str

    def __new__(cls, name: str, id: int, resource_type: str, description: str) -> Self:  # noqa: A002
        member = str.__new__(cls, name)
        member._value_, member.id, member.resource_type, member.description = name, id, resource_type, description
        return member

    VIEW_RULES = "view_rules", 1, "rule", "See rules and their decisions"
    CREATE_RULE = "create_rule", 2, "rule", "Write new rules"
    MODIFY_RULE = "modify_rule", 3, "rule", "Edit, archive, roll back, backtest and shadow rules"
    DELETE_RULE = "delete_rule", 4, "rule", "Delete rules"
    REORDER_RULES = "reorder_rules", 5, "rule", "Change the order in which rules run"
    PAUSE_RULES = "pause_rules", 6, "rule", "Pause active rules"
    PROMOTE_RULES = "promote_rules", 7, "rule", "Put rules into service"
    SUBMIT_TEST_EVENTS = "submit_test_events", 8, "rule", "Try events without storing them"
    GENERATE_RULE_QUALITY_REPORTS = "generate_rule_quality_reports", 9, "rule", "Generate rule quality reports"
    VIEW_OUTCOMES = "view_outcomes", 10, "outcome", "See outcomes"
    CREATE_OUTCOME = "create_outcome", 11, "outcome", "Add outcomes"
    MODIFY_OUTCOME = "modify_outcome", 12, "outcome", "Edit outcomes"
    DELETE_OUTCOME = "delete_outcome", 13, "outcome", "Delete outcomes"
    MANAGE_NEUTRAL_OUTCOME = "manage_neutral_outcome", 14, "outcome", "Choose the outcome of allowlist rules"
    VIEW_LISTS = "view_lists", 15, "list", "See lists and their entries"
    CREATE_LIST = "create_list", 16, "list", "Add lists"
    MODIFY_LIST = "modify_list", 17, "list", "Rename lists and change their entries"
    DELETE_LIST = "delete_list", 18, "list", "Delete lists"
    VIEW_LABELS = "view_labels", 19, "label", "See labels"
    CREATE_LABEL = "create_label", 20, "label", "Add labels and put them on decisions"
    MODIFY_LABEL = "modify_label", 21, "label", "Edit labels"
    DELETE_LABEL = "delete_label", 22, "label", "Delete labels"
    VIEW_USERS = "view_users", 23, "user", "See users"
    CREATE_USER = "create_user", 24, "user", "Add and invite users"
    MODIFY_USER = "modify_user", 25, "user", "Change users' addresses and passwords, and deactivate them"
    DELETE_USER = "delete_user", 26, "user", "Delete users"
    MANAGE_USER_ROLES = "manage_user_roles", 27, "user", "Give and take away roles"
    VIEW_ROLES = "view_roles", 28, "role", "See roles and settings"
    CREATE_ROLE = "create_role", 29, "role", "Add roles"
    MODIFY_ROLE = "modify_role", 30, "role", "Rename and describe roles"
    DELETE_ROLE = "delete_role", 31, "role", "Delete roles"
    VIEW_FIELD_TYPES = "view_field_types", 32, "field_type", "See field types and observed fields"
    MODIFY_FIELD_TYPES = "modify_field_types", 33, "field_type", "Set field types"
    DELETE_FIELD_TYPE = "delete_field_type", 34, "field_type", "Remove field types"
    VIEW_FEATURES = "view_features", 35, "feature", "See and preview features"
    MODIFY_FEATURES = "modify_features", 36, "feature", "Define, activate and deprecate features"
    DELETE_FEATURE = "delete_feature", 37, "feature", "Delete features"
    VIEW_ALERTS = "view_alerts", 38, "alert", "See alerts and acknowledge incidents"
    MANAGE_ALERTS = "manage_alerts", 39, "alert", "Add and edit alerts"
    MANAGE_PERMISSIONS = "manage_permissions", 40, "permission", "Change roles' permissions and settings"
    ACCESS_AUDIT_TRAIL = "access_audit_trail", 41, "audit", "Read the audit trail and the decision log"
    MANAGE_API_KEYS = "manage_api_keys", 42, "api_key", "Make and revoke keys"
    VIEW_CASES = "view_cases", 43, "case", "See cases"
    MANAGE_CASES = "manage_cases", 44, "case", "Manage cases"
    VIEW_INTEGRATIONS = "view_integrations", 45, "integration", "See integrations"
    MANAGE_INTEGRATIONS = "manage_integrations", 46, "integration", "Manage integrations"


CATALOGUE = sorted(Permission, key=lambda permission: (permission.resource_type, permission.value))

_READING = {Permission.VIEW_RULES, Permission.VIEW_OUTCOMES, Permission.VIEW_LISTS, Permission.VIEW_LABELS}
_EDITING = {
    Permission.CREATE_RULE,
    Permission.MODIFY_RULE,
    Permission.REORDER_RULES,
    Permission.GENERATE_RULE_QUALITY_REPORTS,
    Permission.CREATE_LABEL,
    Permission.VIEW_FIELD_TYPES,
}

ADMIN_ROLE = "admin"
BUILT_IN_ROLES = {
    ADMIN_ROLE: ("May do everything", set(Permission)),
    "readonly": ("May read rules, outcomes, lists and labels", _READING),
    "rule_editor": ("May write rules, but not put them into service", _READING | _EDITING),
}
