from notifications.models.notification import Notification, Reading, Severity

__all__ = ["Notification", "Reading", "Severity"]
