from analytics.models.alert import Alert, Incident
from analytics.models.notification import Notification, Reading, Severity

__all__ = ["Alert", "Incident", "Notification", "Reading", "Severity"]
