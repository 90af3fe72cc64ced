from analytics.models.alert import Alert, Incident
from analytics.models.notification import Notification, Reading, Severity
from analytics.models.quality_pair import QualityPair

__all__ = ["Alert", "Incident", "Notification", "QualityPair", "Reading", "Severity"]
