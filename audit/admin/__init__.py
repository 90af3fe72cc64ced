from audit.admin import decision_log, timeline

__all__ = ["decision_log", "timeline"]
