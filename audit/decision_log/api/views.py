"""The routes that read the decision log and delete from it."""

# ruff: noqa: N815 - the names are those on the wire

from dataclasses import fields as parts_of

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.utils import OpenApiParameter
from rest_framework.response import Response

from accounts.api.key_views.solver import BiKeyAuthentication, SolverView, either_slash
from audit.decision_log.api import query
from audit.decision_log.api.query import BEYOND_ANY, MAX_PAGE_SIZE, ListParameter
from audit.decision_log.api.records import DecisionRecord, Selection
from audit.decision_log.services.records import LogFilter, log_delete, log_records, portions
from audit.models import LogRecord
from core.api import Data, Serializer, fields, operation
from core.api.streaming import streamed
from core.permissions import Permission

READING = Permission.ACCESS_AUDIT_TRAIL
LISTS = {name for name, field in query.OlderLogQuery().get_fields().items() if isinstance(field, ListParameter)}


class OlderLogPage(Serializer):
    audits = DecisionRecord(many=True)


class LogPage(OlderLogPage):
    hasMore = fields.Boolean()
    cursor = fields.Integer(help_text="Send it as `after` to get what follows")


class LogCount(Serializer):
    matchedCount = fields.Integer()


class LogView(SolverView):
    authentication_classes = [BiKeyAuthentication]
    described_parameters = [OpenApiParameter("bi_key", description="The BI key, in place of `Authorization`")]

    def sent_query(self) -> Data:
        """Return the query parameters, with repeated lists joined and empty values dropped.

        For DELETE an empty parameter is kept, and so refused: a mistake must not widen what is deleted.
        """
        is_strict, sent = self.request.method == "DELETE", {}
        for name, values in self.request.query_params.lists():
            given = [value.strip() for value in values if (query.items(value) if name in LISTS else value.strip())]
            if name != "bi_key" and (given or is_strict):
                # Two dates, joined, are no date, so DELETE never has to choose between them.
                sent[name] = ",".join(dict.fromkeys(given)) if name in LISTS or is_strict else given[-1]
        return sent

    def records(self, query: Data) -> QuerySet[LogRecord]:
        newest_first = query["order"] == "desc"
        return log_records(self.actor, _filter(query), after=query.get("after", 0), newest_first=newest_first)

    def plan(self, query: Data, start: int, stop: int) -> list[list[int]]:
        """Return the positions of the records from `start` to `stop`, in portions small enough to hold in memory."""
        is_bulky = _selection(query).is_bulky
        sizes = self.records(query).values_list("position", "size")[start:stop] if start < stop else ()
        return list(portions((position, size if is_bulky else 0) for position, size in sizes))

    def read(self, query: Data, positions: list[int]) -> list[Data]:
        records = log_records(self.actor, newest_first=query["order"] == "desc").filter(position__in=positions)
        selection = _selection(query)
        return selection.render(selection.narrow(records), self.caller.community_id)


class CursorView(LogView):
    @operation(READING, query=query.LogQuery, answer=LogPage)
    def get(self, query: Data) -> Response:
        """Read a page of the decision log. One of large records ends early, with `hasMore`."""
        size = query.get("page_size", MAX_PAGE_SIZE)
        first, *others = self.plan(query, 0, size + 1) or [[]]
        page = first[:size]
        cursor = page[-1] if page else query.get("after", 0)
        has_more = len(first) > size or bool(others)
        return Response({"audits": self.read(query, page), "hasMore": has_more, "cursor": cursor})

    @operation(READING, query=query.LogDeletion, status=200)
    def delete(self, query: Data) -> None:
        """Delete the records that pass every filter. At least one is needed, and any other parameter is refused."""
        log_delete(self.actor, _filter(query))


class CountView(LogView):
    @operation(READING, query=query.LogQuery, answer=LogCount)
    def get(self, query: Data) -> Data:
        """Count the records of the decision log."""
        return {"matchedCount": self.records(query).count()}


class NumberedPagesView(LogView):
    @operation(READING, query=query.OlderLogQuery, answer=OlderLogPage)
    def get(self, query: Data) -> StreamingHttpResponse:
        """Read a numbered page of the decision log, as older clients do."""
        size = query.get("page_size", MAX_PAGE_SIZE)
        start = (query.get("page", 1) - 1) * size
        stop = min(start + size, query.get("limit", BEYOND_ANY))
        # Streamed, since a numbered page has no way to say that it ended early.
        parts = (self.read(query, positions) for positions in self.plan(query, start, stop))
        return streamed({}, "audits", parts)

    @operation(READING, query=query.OlderLogDeletion, status=200)
    def delete(self, query: Data) -> None:
        """Delete records, as `DELETE /audit/v2` does."""
        log_delete(self.actor, _filter(query))


def _filter(query: Data) -> LogFilter:
    parts = {part.name: query[part.name] for part in parts_of(LogFilter) if part.name in query}
    for name in ("correlation_ids", "status_codes"):
        parts[name] = [*query.get(name, ()), *query.get(f"more_{name}", ())]
    return LogFilter(**parts)


def _selection(query: Data) -> Selection:
    return Selection(query.get("names"), with_traces=query.get("include_debug", False))


urlpatterns = [
    *either_slash("audit/v2", CursorView),
    *either_slash("audit/v2/count", CountView),
    *either_slash("audit", NumberedPagesView),
]
