from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from notifications.models import Notification, Severity
from notifications.services import inbox


class NotificationItem(Serializer):
    id = fields.Integer()
    severity = fields.Choice(Severity.values)
    title = fields.Text()
    body = fields.Text()
    action_url = fields.Text()
    source_type = fields.Choice(Notification.Source.values)
    source_id = fields.Integer()
    created_at = fields.Moment()
    read_at = fields.Moment(allow_null=True)


class NotificationList(Serializer):
    notifications = NotificationItem(many=True)


class NotificationQuery(Serializer):
    unread_only = fields.Boolean(default=False)
    limit = fields.Integer(min_value=1, max_value=100, default=10)


class Unread(Serializer):
    unread_count = fields.Integer()


class NotificationsView(ApiView):
    @operation(Permission.VIEW_ALERTS, query=NotificationQuery, answer=NotificationList)
    def get(self, query: Data) -> Data:
        """List the notifications, newest first."""
        listed = inbox.notifications_for(self.actor, unread_only=query["unread_only"])
        return {"notifications": listed[: query["limit"]]}


class UnreadView(ApiView):
    @operation(Permission.VIEW_ALERTS, answer=Unread)
    def get(self) -> Data:
        """Count the notifications that the caller has not read."""
        return {"unread_count": inbox.unread_count(self.actor)}


class ReadView(ApiView):
    @operation(Permission.VIEW_ALERTS, answer=Unread)
    def post(self, notification_id: int) -> Data:
        """Mark one notification as read by the caller."""
        inbox.notification_read(self.actor, notification_id)
        return {"unread_count": inbox.unread_count(self.actor)}


class ReadAllView(ApiView):
    @operation(Permission.VIEW_ALERTS, answer=Unread)
    def post(self) -> Data:
        """Mark every notification as read by the caller."""
        inbox.notifications_read_all(self.actor)
        return {"unread_count": inbox.unread_count(self.actor)}
