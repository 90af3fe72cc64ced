from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.console.access import may_any
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.console.paging import whole_number
from notifications.services import inbox

SHOWN = 10


@route("bell", "notifications/")
class Bell(Fragment):
    panel = Panel(Slot.TOP_BAR, "Notifications", 10)
    template_name = "notifications/bell.html"

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        return may_any(request, inbox.AUDIENCES)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        newest = inbox.notifications_for(self.actor)[:SHOWN]
        return {"notifications": newest, "unread": inbox.unread_count(self.actor), **context}

    def post(self, request: HttpRequest) -> HttpResponse:
        if pk := whole_number(request.POST.get("open")):
            inbox.notification_read(self.actor, pk)
            return redirect(inbox.notifications_for(self.actor).get(pk=pk).action_url)
        if "read_all" in request.POST:
            inbox.notifications_read_all(self.actor)
        return self.show()
