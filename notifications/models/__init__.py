from notifications.models.delivery import Delivery, Subscription
from notifications.models.notification import Notification, Reading, Severity
from notifications.models.stream import Bookmark, EventSource, SourceStart, StoredEvent, StreamEntry

__all__ = [
    "Bookmark",
    "Delivery",
    "EventSource",
    "Notification",
    "Reading",
    "Severity",
    "SourceStart",
    "StoredEvent",
    "StreamEntry",
    "Subscription",
]
