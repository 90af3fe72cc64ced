"""A route is declared once, with `operation`: that declaration both guards it and describes it in OpenAPI."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponseBase, QueryDict
from django_filters import FilterSet
from django_filters.utils import translate_validation
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import ErrorDetail, UnsupportedMediaType, ValidationError
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from accounts.actor import Actor
from accounts.api.conventions.authentication import BearerAuthentication
from accounts.api.conventions.errors import BadInput, Dialect, flatten
from accounts.api.conventions.fields import stored_id
from accounts.api.conventions.parsing import JsonParser, Negotiation
from accounts.api.conventions.serializers import Data, Envelope, Serializer
from accounts.api.conventions.unstorable import body_faults
from accounts.errors import Refused, Unauthenticated
from accounts.models import Organisation
from accounts.permissions import Permission
from accounts.storable import UnstorableJson

Handler = Callable[..., Any]
View = Callable[..., HttpResponseBase]

NOT_IN_PATH = ("self", "body", "query", "filters")
# A FilterSet insists on a queryset, but the handler brings the real one to `filter_queryset`.
EMPTY = Organisation.objects.none()


class Access(Enum):
    """Who may call a route that needs no fixed permission."""

    PUBLIC = "Needs no credentials."
    ANY_USER = "Needs no permission."
    ANY_KEY = "Needs an API key or a licence key."
    BY_REQUEST = "The permission needed depends on what is asked."


class ApiView(APIView):
    """A route of `/api/v2`. The other APIs subclass it, with their own credentials, dialect and ways of reading."""

    dialect = Dialect()
    described_parameters: Sequence[OpenApiParameter] = ()  # those that the view reads for itself, such as headers
    authentication_classes: Sequence[type[BaseAuthentication]] = [BearerAuthentication]
    parser_classes: Sequence[type[BaseParser]] = [JsonParser]
    content_negotiation_class = Negotiation
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for method in vars(cls).values():
            if isinstance(declared := getattr(method, "operation", None), Operation):
                _describe(declared, cls)(method)

    @property
    def actor(self) -> Actor:
        if not isinstance(self.request.auth, Actor):
            raise Unauthenticated("Not authenticated.")
        return self.request.auth

    @property
    def org_id(self) -> int:
        return self.actor.org_id

    def perform_authentication(self, request: Request) -> None:
        """Left to the operation, so that a wrong method is 405 with or without credentials."""

    def get_exception_handler(self) -> Any:
        return self.dialect.error_response

    def admit(self, path: dict[str, str]) -> dict[str, str]:
        """Checks that come after permission and before validation. Returns the path's parameters for the handler."""
        return path

    def sent_query(self) -> Data:
        return self.request.query_params.dict()

    def sent_body(self) -> Any:
        try:
            data = self.request.data
        except UnsupportedMediaType as error:
            if JsonParser in self.parser_classes:
                raise UnsupportedMediaType("", "The body must be sent as Content-Type: application/json.") from error
            return {}  # a form route, whose fields are then reported missing
        return data.dict() if isinstance(data, QueryDict) else data

    def ignore_body(self) -> None:
        """Called in place of `sent_body` when the route takes none."""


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

    def serve(self, view: ApiView, handler: Handler, path: dict[str, str]) -> HttpResponseBase:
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

    def _arguments(self, view: ApiView, path: dict[str, str]) -> Data:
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
        def method(view: ApiView, request: Request, **path: str) -> HttpResponseBase:
            return declared.serve(view, handler, path)

        method.operation = declared  # type: ignore[attr-defined]
        return method

    return decorate


def shadowing(view: View, hidden: View, **path: str) -> View:
    """For a fixed path that is also a possible name, as in `DELETE /labels/bulk`: other methods go to `hidden`."""

    @wraps(view)
    def dispatch(request: HttpRequest) -> HttpResponseBase:
        method = (request.method or "").lower()
        if not hasattr(view.cls, method) and hasattr(hidden.cls, method):  # type: ignore[attr-defined]
            return hidden(request, **path)
        return view(request)

    return dispatch


def _describe(declared: Operation, view: type[ApiView]) -> Callable[[Handler], Handler]:
    needs, dialect = declared.needs, view.dialect
    statuses = {*declared.errors, 413, 503}
    if needs is not Access.PUBLIC:
        statuses |= {401} if needs in (Access.ANY_USER, Access.ANY_KEY) else {401, 403}
    if declared.path_types:
        statuses.add(404)
    if declared.body is not None or declared.query is not None or int in declared.path_types.values():
        statuses.add(dialect.faults_status)
    responses: dict[int, Any] = {declared.status: declared.answer} | {
        status: dialect.faults_schema if status == dialect.faults_status else dialect.problem_schema
        for status in statuses - dialect.unused_statuses
    }
    summary, _, detail = declared.doc.partition("\n")
    access = needs.value if isinstance(needs, Access) else f"Needs {' and '.join(f'`{name}`' for name in needs)}."
    parameters: list[Any] = [OpenApiParameter(name, kind, "path") for name, kind in declared.path_types.items()]
    parameters += view.described_parameters
    if declared.filters is not None:
        parameters += [OpenApiParameter(name, f.described_as) for name, f in declared.filters.base_filters.items()]
    return extend_schema(
        summary=summary.removesuffix("."),
        description=f"{detail.strip()}\n\n{access}".strip(),
        parameters=parameters if declared.query is None else [*parameters, declared.query],
        request=declared.body,
        responses=dict(sorted(responses.items())),
        tags=[dialect.tag] if dialect.tag else None,
        auth=[] if needs is Access.PUBLIC else None,
    )
