"""The console's menus over `CaseFilters`, which does the filtering."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest

from cases.filters import ME, NOBODY, CaseFilters
from cases.models import Case
from cases.services.case_queries import assignable_users
from core.console.access import actor_of
from core.console.filters import ChoiceFilter, TimeFilter
from core.console.markup import in_words
from rules.models import Outcome


def narrowed(request: HttpRequest, cases: QuerySet[Case], parameters: Mapping[str, str | None]) -> QuerySet[Case]:
    filters = CaseFilters(parameters, cases)
    if not filters.is_valid():
        raise IncorrectLookupParameters
    return filters.narrow(cases, actor_of(request))


class CaseMenu(ChoiceFilter):
    """A menu of the usual values of one filter. A link may give any other value that the API takes."""

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return narrowed(request, queryset, {self.parameter_name: self.value()}) if self.value() else queryset


class CaseStatusFilter(CaseMenu):
    title = "status"
    parameter_name = "status"

    def options(self, org_id: int) -> Any:
        return Case.Status.choices


class AssigneeFilter(CaseMenu):
    title = "assignee"
    parameter_name = "assigned_to"

    def options(self, org_id: int) -> Any:
        return [(ME, "Me"), (NOBODY, "Nobody"), *assignable_users(org_id).values_list("id", "email")]


class CaseOutcomeFilter(CaseMenu):
    title = "outcome"
    parameter_name = "outcome"

    def options(self, org_id: int) -> Any:
        return Outcome.objects.for_org(org_id).values_list("name", "name")


class OpenedFilter(TimeFilter):
    title = "opened"
    field = "created_at"


class LinkedFilters(admin.ListFilter):
    """The filters that have no menu of their own. It appears only when a link gives some, and says which."""

    title = "only"
    parameter_names = tuple(CaseFilters.base_filters.keys() - {"status", "assigned_to", "outcome", "q"})

    def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
        super().__init__(request, params, model, model_admin)
        self.given = {name: params.pop(name)[-1] for name in sorted(self.parameter_names) if name in params}

    def expected_parameters(self) -> list[Any]:
        return list(self.parameter_names)

    def has_output(self) -> bool:
        return bool(self.given)

    def choices(self, changelist: Any) -> Iterator[Any]:
        without = changelist.get_query_string(dict.fromkeys(self.given))
        yield {"display": "All", "selected": False, "query_string": without}
        words = ", ".join(f"{in_words(name.removesuffix('_id'))} {value}" for name, value in self.given.items())
        yield {"display": words, "selected": True, "query_string": changelist.get_query_string()}

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return narrowed(request, queryset, self.given)
