"""A route is declared once, with `operation`: that declaration both guards it and describes it in OpenAPI."""

import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from functools import wraps
from typing import TYPE_CHECKING, Any

from django.http import HttpResponseBase
from django_filters import FilterSet
from django_filters.utils import translate_validation
from rest_framework.exceptions import ErrorDetail, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from accounts.api.conventions.errors import BadInput, flatten
from accounts.api.conventions.fields import stored_id
from accounts.api.conventions.serializers import Data, Envelope, Serializer
from accounts.api.conventions.unstorable import body_faults
from accounts.errors import Refused
from accounts.models import Organisation
from accounts.permissions import Permission
from accounts.storable import UnstorableJson

if TYPE_CHECKING:
    from accounts.api.conventions.views import ApiView

Handler = Callable[..., Any]
NOT_IN_PATH = ("self", "body", "query", "filters")
# A FilterSet insists on a queryset, but the handler brings the real one to `filter_queryset`.
EMPTY = Organisation.objects.none()


class Access(Enum):
    """Who may call a route that needs no fixed permission."""

    PUBLIC = "Needs no credentials."
    ANY_USER = "Needs no permission."
    ANY_KEY = "Needs an API key or a licence key."
    BY_REQUEST = "The permission needed depends on what is asked."


@dataclass(frozen=True)
class Operation:
    needs: Access | tuple[Permission, ...]
    body: BaseSerializer[Any] | None
    query: Serializer | None
    filters: type[FilterSet] | None
    answer: BaseSerializer[Any] | Data | None
    status: int
    path_types: dict[str, type]
    errors: tuple[int, ...]
    doc: str

    def serve(self, view: "ApiView", handler: Handler, path: dict[str, str]) -> HttpResponseBase:
        if self.needs is not Access.PUBLIC:
            view.actor.require(*(() if isinstance(self.needs, Access) else self.needs))
        arguments = self._arguments(view, view.admit(path))
        try:
            result = handler(view, **arguments)
        except Refused as refusal:
            if not isinstance(self.answer, Envelope):
                raise
            result = self.answer.refusal(str(refusal), refusal.existing)
        if isinstance(result, HttpResponseBase):
            return result
        if isinstance(self.answer, Envelope):
            result = {"success": True, "error": None, **result}
        return Response(
            self.answer.to_representation(result) if isinstance(self.answer, BaseSerializer) else None, self.status
        )

    def _arguments(self, view: "ApiView", path: dict[str, str]) -> Data:
        """The handler's arguments. Faults in the path, the query and the body are reported together."""
        arguments: Data = dict(path)
        faults: Data = {}
        of_body: list[Data] = []
        for name, text in path.items():
            if self.path_types[name] is not int:
                continue
            if re.fullmatch(r"[+-]?[0-9]+", text):
                arguments[name] = stored_id(int(text)) if len(text) < 100 else 0
            else:
                faults.setdefault("path", {})[name] = [ErrorDetail("Expected an integer.", "invalid")]
        if self.body is None:
            view.ignore_body()
        for place, serializer, sent in (("query", self.query, view.sent_query), ("body", self.body, view.sent_body)):
            if serializer is not None:
                try:
                    arguments[place] = serializer.run_validation(sent())
                except ValidationError as error:
                    faults[place] = error.detail
                except UnstorableJson as error:
                    of_body = body_faults(error.document, serializer)
        if self.filters is not None:
            arguments["filters"] = self.filters(view.request.query_params, EMPTY)
            if errors := arguments["filters"].errors:
                faults["query"] = {**faults.get("query", {}), **translate_validation(errors).detail}
        if faults or of_body:
            raise BadInput([*flatten(faults), *of_body])
        return arguments


def operation(
    needs: Access | Permission | tuple[Permission, ...],
    *,
    body: type[Serializer] | BaseSerializer[Any] | None = None,
    query: type[Serializer] | None = None,
    filters: type[FilterSet] | None = None,
    answer: type[Serializer] | BaseSerializer[Any] | Data | None = None,
    status: int | None = None,
    errors: Iterable[int] = (),
) -> Callable[[Handler], Handler]:
    """Declare a method of an ApiView.

    The handler gets the path's parameters (as integers where so annotated) and the validated `body`, `query` and
    `filters`, and returns what `answer` serialises. `errors` lists the statuses that the route adds to the usual ones.
    An `answer` that no serializer can describe is given as a schema, and the handler then returns a Response.
    """

    def decorate(handler: Handler) -> Handler:
        parameters = inspect.signature(handler).parameters
        declared = Operation(
            needs=(needs,) if isinstance(needs, Permission) else needs,
            body=body() if isinstance(body, type) else body,
            query=query() if query else None,
            filters=filters,
            answer=answer() if isinstance(answer, type) else answer,
            status=status or (200 if answer else 204),
            path_types={name: p.annotation for name, p in parameters.items() if name not in NOT_IN_PATH},
            errors=tuple(errors),
            doc=inspect.getdoc(handler) or "",
        )
        if declared.query is not None:
            declared.query.from_query = True

        @wraps(handler)
        def method(view: "ApiView", request: Request, **path: str) -> HttpResponseBase:
            return declared.serve(view, handler, path)

        method.operation = declared  # type: ignore[attr-defined]
        return method

    return decorate
