"""Splits lists into pages without counting rows. Fetching one extra row shows whether there is a next page."""

from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

PAGE, BEFORE = "p", "before"
LAST_PAGE = 100_000


@dataclass(frozen=True)
class Slice:
    """A page of rows. `back` and `onward` are the query strings of its neighbours, for console/pager.html."""

    rows: list[Any]
    back: str | None
    onward: str | None
    back_label: str = "Previous"
    onward_label: str = "Next"


def whole_number(text: str | None) -> int | None:
    """Return the text as a number if it could be a database id, or else None."""
    return int(text) if text and text.isascii() and text.isdecimal() and len(text) <= 18 else None


def numbered_slice(request: HttpRequest, queryset: QuerySet[Any], size: int) -> Slice:
    number = min(whole_number(request.GET.get(PAGE)) or 1, LAST_PAGE)
    rows = list(queryset[(number - 1) * size : number * size + 1])
    back = _query(request, PAGE, number - 1) if number > 1 else None
    return Slice(rows[:size], back, _query(request, PAGE, number + 1) if len(rows) > size else None)


def stream_slice(request: HttpRequest, queryset: QuerySet[Any], size: int, field: str) -> Slice:
    """Return a page of rows, newest first, that starts after the last row seen.

    Rows that arrive meanwhile do not shift the pages, and a late page is as quick as the first.
    """
    before = whole_number(request.GET.get(BEFORE))
    if before and (edge := queryset.filter(pk=before).values_list(field, flat=True).first()) is not None:
        queryset = queryset.filter(**{f"{field}__lte": edge}).exclude(**{field: edge, "pk__gte": before})
    rows = list(queryset.order_by(f"-{field}", "-pk")[: size + 1])
    onward = _query(request, BEFORE, rows[size - 1].pk) if len(rows) > size else None
    return Slice(rows[:size], _query(request, BEFORE, None) if before else None, onward, "Newest", "Older")


def _query(request: HttpRequest, name: str, value: int | None) -> str:
    query = request.GET.copy()
    query.setlist(name, [] if value is None else [str(value)])
    return f"?{query.urlencode()}"
