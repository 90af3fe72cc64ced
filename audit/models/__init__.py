from audit.models.decision_log import LogHead, LogRecord
from audit.models.trail import AuditEntry, AuditHead, Subject

__all__ = ["AuditEntry", "AuditHead", "LogHead", "LogRecord", "Subject"]
