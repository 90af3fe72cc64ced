from rules.admin import rules

__all__ = ["rules"]
