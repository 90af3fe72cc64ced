"""Django's change list, as console/list.html shows it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib.admin.templatetags.admin_list import result_headers
from django.contrib.admin.utils import display_for_field, lookup_field
from django.contrib.admin.views.main import ORDER_VAR, SEARCH_VAR, ChangeList
from django.http import HttpRequest

from core.console.buttons import Offer
from core.console.markup import NOTHING, moment
from core.console.paging import BEFORE, PAGE, numbered_slice, stream_slice


@dataclass(frozen=True)
class Empty:
    """The message that an empty list shows. It should say what to do next."""

    title: str
    text: str


@dataclass(frozen=True)
class ListRow:
    obj: Any
    url: str | None
    cells: list[Any]
    offers: list[Offer]
    is_movable: bool


class Listing(ChangeList):
    model_admin: Any

    def get_filters_params(self, params: Any = None) -> Any:
        lookups = super().get_filters_params(params)
        lookups.pop(BEFORE, None)
        return lookups

    def get_query_string(self, new_params: Any = None, remove: Any = None) -> Any:
        """Return the list's query string with these changes. A new filter or order starts from the first page."""
        return super().get_query_string({BEFORE: None, **(new_params or {})}, remove)

    def get_results(self, request: HttpRequest) -> None:
        admin = self.model_admin
        if admin.newest_first_by:
            self.page = stream_slice(request, self.queryset, self.list_per_page, admin.newest_first_by)
        else:
            self.page = numbered_slice(request, self.queryset, self.list_per_page)
        self.result_list = self.page.rows
        self.is_narrowed = bool(self.query or self.has_active_filters)
        self.can_reorder = admin.may_reorder(request) and not self.is_narrowed and ORDER_VAR not in self.params
        self.kept_by_search = [item for item in request.GET.items() if item[0] not in (SEARCH_VAR, PAGE, BEFORE)]
        admin.prepare_rows(request, self.result_list)
        self.rows = [self._row(request, obj) for obj in self.result_list]

    def headers(self) -> list[dict[str, Any]]:
        return list(result_headers(self))

    def menus(self) -> list[dict[str, Any]]:
        """Return each filter with its choices and the chosen one. The first choice, "all", counts as none."""
        menus: list[dict[str, Any]] = [
            {"filter": spec, "choices": list(spec.choices(self))} for spec in self.filter_specs
        ]
        return [{**menu, "chosen": next((c for c in menu["choices"][1:] if c["selected"]), None)} for menu in menus]

    def _row(self, request: HttpRequest, obj: Any) -> ListRow:
        admin = self.model_admin
        cells = [self._cell(name, obj) for name in self.list_display]
        offers = [offer for offer in admin.offers(request, obj) if offer.button.in_rows]
        return ListRow(obj, admin.page_of(obj), cells, offers, self.can_reorder and admin.is_movable(obj))

    def _cell(self, name: Any, obj: Any) -> Any:
        field, _, value = lookup_field(name, obj, self.model_admin)
        if value is None or value == "":
            return NOTHING
        if isinstance(value, datetime):
            return moment(value)
        if isinstance(value, bool):
            return "Yes" if value else "No"
        if field is not None and getattr(field, "choices", None):
            return display_for_field(value, field, "")
        return f"{value:,}" if isinstance(value, int) else value
