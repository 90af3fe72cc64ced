from core.api import ApiView, Data, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from notifications.models import Subscription
from notifications.outgoing.services.stream import stream_read
from notifications.outgoing.services.subscriptions import MOST_NAME_LENGTH, subscription_create, subscription_update
from notifications.outgoing.sources import EVENT_VERSION

CONFIG_HELP = "`url`, and optionally `secret` and `headers`. Answers leave out the secret and hide the headers' values."


class StreamQuery(Serializer):
    cursor = fields.Integer(min_value=1, required=False)
    event_type = fields.Text(allow_blank=True, default="")
    limit = fields.Integer(min_value=1, max_value=500, default=100)


class IntegrationEvent(Serializer):
    id = fields.Integer()
    external_event_id = fields.Text()
    source_type = fields.Text()
    source_id = fields.Integer()
    event_type = fields.Text()
    event_version = fields.Integer()
    occurred_at = fields.Moment()
    payload = fields.Object()
    created_at = fields.Moment()


class StreamPage(Serializer):
    events = IntegrationEvent(many=True)
    next_cursor = fields.Integer(allow_null=True)


class NewSubscription(Serializer):
    name = fields.Text(max_length=MOST_NAME_LENGTH, trim_whitespace=True)
    destination_type = fields.Text(help_text="`webhook`")
    config = fields.Object(help_text=CONFIG_HELP)
    event_types = fields.List(fields.Text(allow_blank=True), default=list)
    enabled = fields.Boolean(default=True)


class SubscriptionEdit(Serializer):
    name = fields.Text(max_length=MOST_NAME_LENGTH, trim_whitespace=True, **OPTIONAL)
    destination_type = fields.Text(**OPTIONAL)
    config = fields.Object(help_text="Merged with the stored one, by top-level key.", **OPTIONAL)
    event_types = fields.List(fields.Text(allow_blank=True), **OPTIONAL)
    enabled = fields.Boolean(**OPTIONAL)


class SubscriptionItem(NewSubscription):
    id = fields.Integer()
    created_at = fields.Moment()
    updated_at = fields.Moment()


class SubscriptionList(Serializer):
    subscriptions = SubscriptionItem(many=True)


class SubscriptionChanged(Message):
    success = fields.Boolean()
    subscription = SubscriptionItem()


class StreamView(ApiView):
    @operation(Permission.VIEW_INTEGRATIONS, query=StreamQuery, answer=StreamPage)
    def get(self, query: Data) -> Data:
        """Read the events after a cursor, oldest first."""
        limit = query["limit"]
        page = stream_read(self.actor, after=query.get("cursor", 0), event_type=query["event_type"], limit=limit)
        events = [
            {"id": number, "event_version": EVENT_VERSION, "created_at": event.occurred_at, **event._asdict()}
            for number, event in page.items()
        ]
        return {"events": events, "next_cursor": max(page) if len(page) == limit else None}


class SubscriptionsView(ApiView):
    @operation(Permission.VIEW_INTEGRATIONS, answer=SubscriptionList)
    def get(self) -> Data:
        """List the subscriptions, newest first."""
        return {"subscriptions": Subscription.objects.for_org(self.org_id)}

    @operation(
        Permission.MANAGE_INTEGRATIONS, body=NewSubscription, answer=SubscriptionChanged, status=201, errors=[409]
    )
    def post(self, body: Data) -> Data:
        """Add a subscription. It is sent the events from now on."""
        subscription = subscription_create(self.actor, **body)
        return {"success": True, "message": "Subscription created.", "subscription": subscription}


class SubscriptionView(ApiView):
    @operation(Permission.MANAGE_INTEGRATIONS, body=SubscriptionEdit, answer=SubscriptionChanged, errors=[409, 503])
    def patch(self, subscription_id: int, body: Data) -> Data:
        """Change or disable a subscription."""
        subscription = subscription_update(self.actor, subscription_id, **body)
        return {"success": True, "message": "Subscription updated.", "subscription": subscription}
