"""The base view, which checks access, validates the input and writes the answer of every route."""

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from django.contrib.auth import get_user_model
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django_filters.utils import translate_validation
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import ErrorDetail, UnsupportedMediaType, ValidationError
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from core.actor import Actor
from core.api.errors import BadInput, Dialect, flatten
from core.api.fields import stored_id
from core.api.openapi import describe
from core.api.operations import Access, Handler, Operation
from core.api.parsing import JsonParser, Negotiation
from core.api.serializers import Data, Envelope
from core.api.unstorable_bodies import body_faults
from core.errors import SoftRefusal, Unauthenticated
from core.storable_json import UnstorableJson

View = Callable[..., HttpResponseBase]


class ApiView(APIView):
    """A route of `/api/v2`. The other APIs subclass it, with their own credentials, dialect and ways of reading."""

    dialect = Dialect()
    described_parameters: Sequence[OpenApiParameter] = ()  # those that the view reads for itself, such as headers
    parser_classes: Sequence[type[BaseParser]] = [JsonParser]
    content_negotiation_class = Negotiation
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for method in vars(cls).values():
            if isinstance(declared := getattr(method, "operation", None), Operation):
                describe(declared, cls.dialect, cls.described_parameters)(method)

    @property
    def actor(self) -> Actor:
        if not isinstance(self.request.auth, Actor):
            raise Unauthenticated("Not authenticated.")
        return self.request.auth

    @property
    def org_id(self) -> int:
        return self.actor.org_id

    def perform_authentication(self, request: Request) -> None:
        """Do nothing. `serve` authenticates, so that a wrong method is 405 with or without credentials."""

    def get_exception_handler(self) -> Any:
        return self.dialect.error_response

    def admit(self, path: dict[str, str]) -> dict[str, str]:
        """Return the path's parameters for the handler. Override it to add checks between permission and validation."""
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
        """Do nothing. A subclass can read here the body that was sent to a route which takes none."""

    def serve(self, declared: Operation, handler: Handler, path: dict[str, str]) -> HttpResponseBase:
        """Check access, validate the input, call the handler and serialise what it returns."""
        if declared.needs is not Access.PUBLIC:
            self.actor.require(*(() if isinstance(declared.needs, Access) else declared.needs))
        arguments = self._arguments(declared, self.admit(path))
        try:
            result = handler(self, **arguments)
        except SoftRefusal as refusal:
            if not isinstance(declared.answer, Envelope):
                raise
            result = declared.answer.refusal(str(refusal), refusal.existing)
        if isinstance(result, HttpResponseBase):
            return result
        if isinstance(declared.answer, Envelope):
            result = {"success": True, "error": None, **result}
        return Response(
            declared.answer.to_representation(result) if isinstance(declared.answer, BaseSerializer) else None,
            declared.status,
        )

    def _arguments(self, declared: Operation, path: dict[str, str]) -> Data:
        """Return the handler's arguments. Faults in the path, the query and the body are reported together."""
        arguments: Data = dict(path)
        faults: Data = {}
        of_body: list[Data] = []
        for name, text in path.items():
            if declared.path_types[name] is not int:
                continue
            if re.fullmatch(r"[+-]?[0-9]+", text):
                arguments[name] = stored_id(int(text)) if len(text) < 100 else 0
            else:
                faults.setdefault("path", {})[name] = [ErrorDetail("Expected an integer.", "invalid")]
        if declared.body is None:
            self.ignore_body()
        for place, serializer, sent in (
            ("query", declared.query, self.sent_query),
            ("body", declared.body, self.sent_body),
        ):
            if serializer is not None:
                try:
                    arguments[place] = serializer.run_validation(sent())
                except ValidationError as error:
                    faults[place] = error.detail
                except UnstorableJson as error:
                    of_body = body_faults(error.document, serializer)
        if declared.filters is not None:
            # A FilterSet insists on a queryset, but the handler brings the real one to `filter_queryset`.
            arguments["filters"] = declared.filters(self.request.query_params, get_user_model()._default_manager.none())
            if errors := arguments["filters"].errors:
                faults["query"] = {**faults.get("query", {}), **translate_validation(errors).detail}
        if faults or of_body:
            raise BadInput([*flatten(faults), *of_body])
        return arguments


def shadowing(view: View, hidden: View, **path: str) -> View:
    """Return a view that passes to `hidden` the methods that `view` lacks.

    It is for a fixed path that is also a possible name, as in `DELETE /labels/bulk`.
    """

    @wraps(view)
    def dispatch(request: HttpRequest) -> HttpResponseBase:
        method = (request.method or "").lower()
        if not hasattr(view.cls, method) and hasattr(hidden.cls, method):  # type: ignore[attr-defined]
            return hidden(request, **path)
        return view(request)

    return dispatch
