from rules.admin import ai, editor, features, field_types, history, lists, outcomes, rules, settings

__all__ = ["ai", "editor", "features", "field_types", "history", "lists", "outcomes", "rules", "settings"]
