"""List filters whose choices are the organisation's own, and which refuse any other value."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, ClassVar

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from core.console.access import actor_of
from core.times import read_iso_time


class ChoiceFilter(admin.SimpleListFilter, ABC):
    """A list filter with a set of choices. By default, `parameter_name` is the field that must equal the choice."""

    parameter_name: str

    @abstractmethod
    def options(self, org_id: int) -> Iterable[tuple[Any, str]]:
        """Return each value that can be chosen, with its label."""

    def narrow(self, queryset: QuerySet[Any], value: str) -> QuerySet[Any]:
        return queryset.filter(**{self.parameter_name: value})

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        self.org_id = actor_of(request).org_id
        return [(str(value), label) for value, label in self.options(self.org_id)]

    def has_output(self) -> bool:
        """Return whether the filter has choices or is in use.

        Django would otherwise drop a filter that has no choices, and show every row as if it had matched.
        """
        return bool(self.lookup_choices) or self.value() is not None

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if (value := self.value()) is None:
            return queryset
        return self.narrow(queryset, value) if value in dict(self.lookup_choices) else queryset.none()


class TimeFilter(admin.ListFilter):
    """A list filter that keeps the rows of a recent period, or those between two moments."""

    PERIODS: ClassVar = {
        "1h": ("Last hour", timedelta(hours=1)),
        "24h": ("Last 24 hours", timedelta(days=1)),
        "7d": ("Last 7 days", timedelta(days=7)),
        "30d": ("Last 30 days", timedelta(days=30)),
    }
    title = "time"
    parameter_names = ("period", "since", "until")
    form_template = "console/time_filter.html"
    field: ClassVar[str]

    def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
        super().__init__(request, params, model, model_admin)
        given = {name: params.pop(name, [""])[-1] for name in self.expected_parameters()}
        self.period, self.since, self.until = given["period"], _moment(given["since"]), _moment(given["until"])
        self.kept = [item for item in request.GET.items() if item[0] not in (*given, "p", "before")]

    def expected_parameters(self) -> list[Any]:
        return list(self.parameter_names)

    def has_output(self) -> bool:
        return True

    def choices(self, changelist: Any) -> Iterator[Any]:
        def choice(display: str, selected: bool, **query: str) -> dict[str, Any]:
            query_string = changelist.get_query_string({**dict.fromkeys(self.expected_parameters()), **query})
            return {"display": display, "selected": selected, "query_string": query_string}

        ends = [f"{word} {end:%d %b %Y, %H:%M}" for word, end in (("from", self.since), ("to", self.until)) if end]
        yield choice("Any time", not ends and self.period not in self.PERIODS)
        for name, (display, _) in self.PERIODS.items():
            yield choice(display, name == self.period, period=name)
        if ends:
            yield {"display": " ".join(ends), "selected": True, "query_string": changelist.get_query_string()}

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        since = timezone.now() - self.PERIODS[self.period][1] if self.period in self.PERIODS else self.since
        bounds = {f"{self.field}__gte": since, f"{self.field}__lt": self.until}
        return queryset.filter(**{lookup: end for lookup, end in bounds.items() if end})


def _moment(text: str) -> datetime | None:
    with suppress(ValueError):
        return read_iso_time(text)
    return None
