from django.urls import path

from notifications.api import inbox
from notifications.outgoing import api as outgoing

api_v2 = [
    path("notifications", inbox.NotificationsView.as_view()),
    path("notifications/unread-count", inbox.UnreadView.as_view()),
    path("notifications/read-all", inbox.ReadAllView.as_view()),
    path("notifications/<notification_id>/read", inbox.ReadView.as_view()),
    path("integration-events", outgoing.StreamView.as_view()),
    path("integration-subscriptions", outgoing.SubscriptionsView.as_view()),
    path("integration-subscriptions/<subscription_id>", outgoing.SubscriptionView.as_view()),
]
