"""Many events in one request, each of which can fail alone."""

import logging
from typing import Any

from django.db import InterfaceError, OperationalError
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema_field
from rest_framework.exceptions import ValidationError

from core.api import Access, Data, Serializer, fields, operation
from core.api.errors import BadInput, flatten
from core.api.unstorable_bodies import body_faults
from core.errors import InvalidValue, Unavailable
from core.storable_json import UnstorableJson, check_storable
from evaluation.api.evaluate import DecidingView, NewEvent, StoredDecision, decision_answer
from evaluation.api.pending import PendingAnswer, error_answer
from evaluation.submissions import Event, Receipt

logger = logging.getLogger(__name__)

MAX_EVENTS = 1000

_NEW_EVENT = NewEvent()


class FailedEvent(Serializer):
    status = fields.Integer(help_text="What `/evaluate` would have answered")
    detail = fields.Json()


@extend_schema_field(NewEvent)
class UncheckedEvent(fields.Json):
    """Passes anything through, since an invalid event must not fail the others."""

    def run_validation(self, data: Any = None) -> Any:
        return data


@extend_schema_field(PolymorphicProxySerializer("BatchResult", [StoredDecision, FailedEvent], None))
class DecisionOrFailure(fields.Json):
    pass


class NewBatch(Serializer):
    events = fields.List(UncheckedEvent(), min_length=1, max_length=MAX_EVENTS)


class BatchResults(Serializer):
    results = fields.List(DecisionOrFailure(), help_text="In the order of the events")


class BatchView(DecidingView):
    holds_unstorable = False

    def sent_body(self) -> Any:
        try:
            return super().sent_body()
        except UnstorableJson as error:
            self.holds_unstorable = True
            return error.document

    @operation(Access.ANY_USER, body=NewBatch, answer=BatchResults, errors=[429])
    def post(self, body: Data) -> PendingAnswer:
        """Decide up to 1,000 events as if they were sent one after another, and store them before answering."""
        read = list(map(self._read, body["events"]))
        submission = self.submission_of([each for each in read if isinstance(each, Event)])

        def word() -> Data:
            if submission.events and all(map(_is_outage, submission.results)):
                return decision_answer(submission.results[0])
            results = iter(submission.results)
            return {"results": [self._item(next(results) if isinstance(each, Event) else each) for each in read]}

        return PendingAnswer(self, submission, word)

    def _read(self, sent: Any) -> Event | Exception:
        try:
            if self.holds_unstorable:
                check_storable(sent)
            return Event(**_NEW_EVENT.run_validation(sent))
        except ValidationError as error:
            return BadInput(list(flatten({"body": error.detail})))
        except InvalidValue:
            try:
                return BadInput(body_faults(sent, _NEW_EVENT))
            except InvalidValue as too_deep:
                return too_deep

    def _item(self, result: Receipt | Exception) -> Data:
        if isinstance(result, Receipt):
            return decision_answer(result)
        status, body, _ = error_answer(self, result)
        if status == 500:
            logger.error("An event of a batch could not be decided.", exc_info=result)
        return {"status": status, **body}


def _is_outage(result: Receipt | Exception) -> bool:
    """Return whether the server was at fault. If that is so for every event, the request fails as a whole."""
    return isinstance(result, Unavailable | OperationalError | InterfaceError)
