from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponseBase, QueryDict
from drf_spectacular.utils import OpenApiParameter
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import UnsupportedMediaType
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.views import APIView

from accounts.actor import Actor
from accounts.api.conventions.authentication import BearerAuthentication
from accounts.api.conventions.describing import described
from accounts.api.conventions.errors import Dialect
from accounts.api.conventions.operations import Operation
from accounts.api.conventions.parsing import JsonParser, Negotiation
from accounts.api.conventions.serializers import Data
from accounts.errors import Unauthenticated

View = Callable[..., HttpResponseBase]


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
                described(declared, cls.dialect, cls.described_parameters)(method)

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


def shadowing(view: View, hidden: View, **path: str) -> View:
    """For a fixed path that is also a possible name, as in `DELETE /labels/bulk`: other methods go to `hidden`."""

    @wraps(view)
    def dispatch(request: HttpRequest) -> HttpResponseBase:
        method = (request.method or "").lower()
        if not hasattr(view.cls, method) and hasattr(hidden.cls, method):  # type: ignore[attr-defined]
            return hidden(request, **path)
        return view(request)

    return dispatch
