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
from accounts.api.conventions.errors import error_response
from accounts.api.conventions.fields import stored_id
from accounts.api.conventions.parsing import JsonParser, Negotiation
from accounts.api.conventions.serializers import Data, Envelope, Faults, Problem, Serializer
from accounts.errors import Refused, Unauthenticated
from accounts.models import Organisation
from accounts.permissions import Permission

Handler = Callable[..., Any]
View = Callable[..., HttpResponseBase]

NOT_IN_PATH = ("self", "body", "query", "filters")
# A FilterSet insists on a queryset, but the handler brings the real one to `filter_queryset`.
EMPTY = Organisation.objects.none()


class Access(Enum):
    """Who may call a route that needs no fixed permission."""

    PUBLIC = "Needs no credentials."
    ANY_USER = "Needs no permission."
    BY_REQUEST = "The permission needed depends on what is asked."


class ApiView(APIView):
    authentication_classes: Sequence[type[BaseAuthentication]] = [BearerAuthentication]
    parser_classes: Sequence[type[BaseParser]] = [JsonParser]
    content_negotiation_class = Negotiation
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]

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
        return error_response


@dataclass(frozen=True)
class Operation:
    needs: Access | tuple[Permission, ...]
    body: Serializer | None
    query: Serializer | None
    filters: type[FilterSet] | None
    answer: BaseSerializer[Any] | None
    status: int
    path_types: dict[str, type]

    def serve(self, view: ApiView, handler: Handler, path: dict[str, str]) -> HttpResponseBase:
        if self.needs is not Access.PUBLIC:
            view.actor.require(*(() if isinstance(self.needs, Access) else self.needs))
        arguments = self._arguments(view, path)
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
        return Response(None if self.answer is None else self.answer.to_representation(result), self.status)

    def _arguments(self, view: ApiView, path: dict[str, str]) -> Data:
        """The handler's arguments. Faults in the path, the query and the body are reported together."""
        arguments: Data = dict(path)
        faults: Data = {}
        for name, text in path.items():
            if self.path_types[name] is not int:
                continue
            if re.fullmatch(r"[+-]?[0-9]+", text):
                arguments[name] = stored_id(int(text)) if len(text) < 100 else 0
            else:
                faults.setdefault("path", {})[name] = [ErrorDetail("Expected an integer.", "invalid")]
        for place, serializer in (("query", self.query), ("body", self.body)):
            if serializer is not None:
                try:
                    arguments[place] = serializer.run_validation(_sent(view, place))
                except ValidationError as error:
                    faults[place] = error.detail
        if self.filters is not None:
            arguments["filters"] = self.filters(view.request.query_params, EMPTY)
            if errors := arguments["filters"].errors:
                faults["query"] = {**faults.get("query", {}), **translate_validation(errors).detail}
        if faults:
            raise ValidationError(faults)
        return arguments


def operation(
    needs: Access | Permission | tuple[Permission, ...],
    *,
    body: type[Serializer] | None = None,
    query: type[Serializer] | None = None,
    filters: type[FilterSet] | None = None,
    answer: type[Serializer] | BaseSerializer[Any] | None = None,
    status: int = 200,
    errors: Iterable[int] = (),
) -> Callable[[Handler], Handler]:
    """Declare a method of an ApiView.

    The handler gets the path's parameters (as integers where so annotated) and the validated `body`, `query` and
    `filters`, and returns what `answer` serialises. `errors` lists the statuses that the route adds to the usual ones.
    """

    def decorate(handler: Handler) -> Handler:
        parameters = inspect.signature(handler).parameters
        declared = Operation(
            needs=(needs,) if isinstance(needs, Permission) else needs,
            body=body() if body else None,
            query=query() if query else None,
            filters=filters,
            answer=answer() if isinstance(answer, type) else answer,
            status=status if answer else 204,
            path_types={name: p.annotation for name, p in parameters.items() if name not in NOT_IN_PATH},
        )
        if declared.query is not None:
            declared.query.from_query = True

        @wraps(handler)
        def method(view: ApiView, request: Request, **path: str) -> HttpResponseBase:
            return declared.serve(view, handler, path)

        method.operation = declared  # type: ignore[attr-defined]
        return _describe(declared, inspect.getdoc(handler) or "", errors)(method)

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


def _sent(view: ApiView, place: str) -> Any:
    try:
        data = view.request.query_params if place == "query" else view.request.data
    except UnsupportedMediaType as error:
        if JsonParser in view.parser_classes:
            raise UnsupportedMediaType("", "The body must be sent as Content-Type: application/json.") from error
        return {}  # a form route, whose fields are then reported missing
    return data.dict() if isinstance(data, QueryDict) else data


def _describe(declared: Operation, doc: str, errors: Iterable[int]) -> Callable[[Handler], Handler]:
    needs = declared.needs
    statuses = {*errors, 413, 503}
    if needs is not Access.PUBLIC:
        statuses |= {401} if needs is Access.ANY_USER else {401, 403}
    if declared.path_types:
        statuses.add(404)
    responses: dict[int, Any] = {declared.status: declared.answer, **dict.fromkeys(statuses, Problem)}
    if declared.body is not None or declared.query is not None or int in declared.path_types.values():
        responses[422] = Faults
    summary, _, detail = doc.partition("\n")
    access = needs.value if isinstance(needs, Access) else f"Needs {' and '.join(f'`{name}`' for name in needs)}."
    parameters: list[Any] = [OpenApiParameter(name, kind, "path") for name, kind in declared.path_types.items()]
    if declared.filters is not None:
        parameters += [OpenApiParameter(name, f.described_as) for name, f in declared.filters.base_filters.items()]
    return extend_schema(
        summary=summary.removesuffix("."),
        description=f"{detail.strip()}\n\n{access}".strip(),
        parameters=parameters if declared.query is None else [*parameters, declared.query],
        request=declared.body,
        responses=dict(sorted(responses.items())),
        auth=[] if needs is Access.PUBLIC else None,
    )
