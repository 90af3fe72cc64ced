from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.admin.access import may_any
from accounts.admin.pages import Fragment, route
from accounts.admin.paging import whole_number
from accounts.admin.places import Panel, Slot
from analytics.services import notifications

SHOWN = 10


@route("bell", "notifications/")
class Bell(Fragment):
    panel = Panel(Slot.TOP_BAR, "Notifications", 10)
    template_name = "analytics/bell.html"

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        return may_any(request, notifications.AUDIENCES)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        newest = notifications.notifications_for(self.actor)[:SHOWN]
        return {"notifications": newest, "unread": notifications.unread_count(self.actor), **context}

    def post(self, request: HttpRequest) -> HttpResponse:
        if pk := whole_number(request.POST.get("open")):
            notifications.notification_read(self.actor, pk)
            return redirect(notifications.notifications_for(self.actor).get(pk=pk).action_url)
        if "read_all" in request.POST:
            notifications.notifications_read_all(self.actor)
        return self.show()
