"""The base of an organisation's lists and forms: scoped to it, and guarded by its roles."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.views.decorators.http import require_POST

from core.console.access import actor_of, may
from core.console.buttons import Button, Offer
from core.console.forms import go_back, reported
from core.console.pages import url_if_allowed
from core.console.paging import whole_number
from core.console.service_admin import ServiceAdmin
from core.errors import DomainError
from core.permissions import Permission


class TenantAdmin(ServiceAdmin):
    """Shows one organisation's objects to users whose roles allow it. A permission set to None allows nobody."""

    view_permission: ClassVar[Permission]
    add_permission: ClassVar[Permission | None] = None
    change_permission: ClassVar[Permission | None] = None
    reorder_permission: ClassVar[Permission | None] = None

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        objects: QuerySet[Any] = self.model.objects.for_org(actor_of(request).org_id)
        return objects

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return may(request, self.view_permission)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return may(request, self.add_permission)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return may(request, self.view_permission, self.change_permission)

    def get_urls(self) -> list[URLPattern]:
        urls = super().get_urls()
        if self.buttons:
            urls.append(self.route("<int:object_id>/do/<slug:button_name>/", require_POST(self.press), "press"))
        if any(button.in_bulk for button in self.buttons):
            urls.append(self.route("do/<slug:button_name>/", require_POST(self.press_for_each), "press_for_each"))
        if self.reorder_permission:
            urls.append(self.route("order/", require_POST(self.order_view), "order"))
        return urls

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        in_bulk = (button for button in self.buttons if button.in_bulk and may(request, button.permission))
        offers = [
            Offer(
                button,
                self.url("press_for_each", button.name),
                button.confirm.format("the selection"),
                url_if_allowed(request, button.preview),
            )
            for button in in_bulk
        ]
        order_url = self.url("order") if self.reorder_permission else None
        return {**super().list_context(request), "bulk_offers": offers, "order_url": order_url}

    # Buttons

    def press(self, request: HttpRequest, object_id: int, button_name: str) -> HttpResponse:
        button, obj = self._button(request, button_name), self.fetch(request, object_id)
        with reported(request):
            with button.guard(request, [obj]), self.as_seen(request, obj):
                button.service(actor_of(request), obj.pk)
            messages.success(request, button.done.format(obj))
            if button.removes:
                return redirect(self.url("changelist"))
        return go_back(request, self.page_of(obj) or self.url("changelist"))

    def as_seen(self, request: HttpRequest, obj: Any) -> AbstractContextManager[object]:
        """Return the context in which a button's service runs.

        A subclass uses it to refuse the press if the object is no longer as `seen` described it.
        """
        return nullcontext()

    def press_for_each(self, request: HttpRequest, button_name: str) -> HttpResponse:
        """Run a button's service on every selected object.

        Each is a change of its own, with its own audit entry, so one that is refused stops no other.
        """
        button = self._button(request, button_name)
        if not button.in_bulk:
            raise Http404
        selected = list(self.get_queryset(request).filter(pk__in=_ids(request.POST.getlist("selected"))))
        done, refusals = [], []
        with reported(request):
            with button.guard(request, selected):
                for obj in selected:
                    try:
                        button.service(actor_of(request), obj.pk)
                    except DomainError as error:
                        refusals.append(str(error))
                    else:
                        done.append(obj)
            for refusal in refusals:
                messages.error(request, refusal)
            if len(done) == 1:
                messages.success(request, button.done.format(done[0]))
            elif done:
                messages.success(request, f"{button.label}: done for {len(done)} {self.opts.verbose_name_plural}.")
            elif not selected:
                messages.warning(request, "Nothing was selected.")
        return go_back(request, self.url("changelist"))

    def _button(self, request: HttpRequest, name: str) -> Button:
        button = next((button for button in self.buttons if button.name == name), None)
        if button is None:
            raise Http404
        if not may(request, self.view_permission, button.permission):
            raise PermissionDenied
        return button

    # Order

    def may_reorder(self, request: HttpRequest) -> bool:
        return may(request, self.view_permission, self.reorder_permission)

    def is_movable(self, obj: Any) -> bool:
        return True

    def reorder(self, request: HttpRequest, ids: list[int]) -> None:
        raise PermissionDenied

    def order_view(self, request: HttpRequest) -> HttpResponse:
        """Save a new order for the rows of one page. The rows of other pages keep their places."""
        if not self.may_reorder(request):
            raise PermissionDenied
        moved = _ids(request.POST.get("order", "").split(","))
        present = [obj.pk for obj in self.get_queryset(request) if self.is_movable(obj)]
        if not moved or not set(moved) <= set(present):
            messages.error(request, "The list changed while you were ordering it. Please try again.")
        else:
            with reported(request):
                arrivals = iter(moved)
                self.reorder(request, [next(arrivals) if pk in moved else pk for pk in present])
                messages.success(request, "The new order is in force.")
        return go_back(request, self.url("changelist"))


def _ids(texts: list[str]) -> list[int]:
    return list(dict.fromkeys(number for text in texts if (number := whole_number(text))))
