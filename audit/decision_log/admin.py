"""The decision log: one record for each run of a logged rule."""

from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.exceptions import DisallowedModelAdminLookup, DisallowedModelAdminToField
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from accounts.models import Key, User
from audit.decision_log.services.records import LogFilter, RuleVersions, log_delete, log_records
from audit.models import LogRecord
from core.console.access import actor_of, may
from core.console.filters import ChoiceFilter, TimeFilter
from core.console.forms import reported
from core.console.listing import Empty
from core.console.markup import NOTHING, captioned, exact_moment
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission

# The filter offers the rules of this many records, since finding all of them would read the whole log.
RECORDS_SAMPLED = 2000
SIBLINGS_SHOWN = 20
# Reading the log should not be enough to empty it. Whoever manages keys could make a BI key, which can.
DELETING = (Permission.ACCESS_AUDIT_TRAIL, Permission.MANAGE_API_KEYS)


class LoggedRuleFilter(ChoiceFilter):
    title = parameter_name = "rule"

    def options(self, org_id: int) -> Any:
        named = LogRecord.objects.for_org(org_id).values_list("rule_id", "rule_name")
        names = dict(reversed(named[:RECORDS_SAMPLED]))
        if (chosen := self.value()) and chosen not in names:
            names |= dict(named.filter(rule_id=chosen)[:1]) or {chosen: "one with no records"}
        return sorted(names.items(), key=lambda each: each[1].lower())

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(rule_id=value)


class LogStatusFilter(ChoiceFilter):
    title = parameter_name = "status"

    def options(self, org_id: int) -> Any:
        return [(200, "Succeeded"), (400, "Failed")]

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(status_code=value)


class RanFilter(TimeFilter):
    field = "ran_at"


@admin.register(LogRecord)
class DecisionLogAdmin(TenantAdmin):
    menu = Menu(Section.AUDIT, "Decision log", "receipt_long", 20)
    view_permission = Permission.ACCESS_AUDIT_TRAIL

    intro = "Each run of an identity rule, and of a logic rule whose logging is on. Records expire."
    empty = Empty("No records", "Identity rules write here as they run. A logic rule does once you switch its log on.")
    newest_first_by = "position"
    list_display = ["rule", "result", "correlation", "time"]
    list_filter = [LoggedRuleFilter, LogStatusFilter, RanFilter]
    search_fields = ["correlation_id"]
    search_help_text = "A whole correlation id"
    sortable_by = ()
    change_list_template = "audit/decision_log/list.html"
    change_form_template = "audit/decision_log/record.html"

    def rule(self, record: LogRecord) -> str:
        return captioned(record.rule_name, f"{record.get_rule_kind_display()}, version {record.rule_version}")

    def result(self, record: Any) -> Any:
        return record.summary

    @admin.display(description="correlation id")
    def correlation(self, record: LogRecord) -> str:
        url = self.url("changelist", q=record.correlation_id)
        return format_html(
            '<a href="{}" title="All the records of this request"><code>{}</code></a>', url, record.correlation_id
        )

    def time(self, record: LogRecord) -> str:
        return exact_moment(record.ran_at)

    def get_queryset(self, request: HttpRequest) -> Any:
        return log_records(actor_of(request), newest_first=True).defer("input", "trace")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return queryset.filter(correlation_id__in=_ids(search_term)) if search_term else queryset, False

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        """Give each record a `summary` of its result.

        A template renders it, so that outcomes and decisions get the colours that a higher app chooses.
        """
        for record in rows:
            record.summary = render_to_string("audit/decision_log/result.html", {"record": record, "request": request})

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {**super().list_context(request), "may_delete": may(request, *DELETING)}

    def form_context(self, request: HttpRequest, obj: LogRecord) -> dict[str, Any]:
        of_request = self.get_queryset(request).filter(correlation_id=obj.correlation_id)
        siblings = list(of_request.order_by("position")[:SIBLINGS_SHOWN])
        self.prepare_rows(request, siblings)
        key = Key.objects.for_org(obj.org_id).filter(gid=obj.key_gid).first() if obj.key_gid else None
        return {
            "title": obj.rule_name,
            "record": obj,
            "caller": key or User.objects.for_org(obj.org_id).filter(pk=obj.user_id or 0).first() or NOTHING,
            "siblings": siblings,
            "may_delete": may(request, *DELETING),
        }

    def get_urls(self) -> list[Any]:
        return [*super().get_urls(), self.route("delete/", require_POST(self.delete_listed), "delete")]

    def delete_listed(self, request: HttpRequest) -> HttpResponse:
        """Deletes what the list shows for the same query string, on all of its pages."""
        if not may(request, *DELETING):
            raise PermissionDenied
        try:
            listing: Any = self.get_changelist_instance(request)
        except (IncorrectLookupParameters, DisallowedModelAdminLookup, DisallowedModelAdminToField) as error:
            raise BadRequest("That is not a filter of the decision log.") from error
        if not listing.rows:  # also where a filter's value is not one of its choices
            messages.warning(request, "No record matches, so none was deleted.")
            return redirect(self.url("changelist"))
        with reported(request):
            count = log_delete(actor_of(request), _as_filter(listing))
            messages.success(request, f"Deleted {count:,} record{pluralize(count)}. The timeline notes it.")
        return redirect(self.url("changelist"))


def _ids(search_term: str) -> list[str]:
    """Return the search term with and without the spaces around it.

    An id may have them, but pasting often adds some.
    """
    return sorted({search_term, search_term.strip()})


def _as_filter(listing: Any) -> LogFilter:
    specs = {type(spec): spec for spec in listing.filter_specs}
    rule, status = (specs[kind].value() if kind in specs else None for kind in (LoggedRuleFilter, LogStatusFilter))
    times = specs[RanFilter]
    return LogFilter(
        correlation_ids=_ids(listing.query) if listing.query else (),
        rules=[RuleVersions(rule)] if rule else (),
        status_codes=[int(status)] if status else (),
        since=timezone.now() - times.PERIODS[times.period][1] if times.period in times.PERIODS else times.since,
        until=times.until and times.until - timedelta(microseconds=1),  # the list leaves out its upper bound
    )
