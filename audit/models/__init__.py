from audit.models.trail import AuditEntry, AuditHead, Subject

__all__ = ["AuditEntry", "AuditHead", "Subject"]
