"""Declares routes. One declaration, with `operation`, both guards a route and describes it in OpenAPI."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from functools import wraps
from typing import Any, Protocol

from django.http import HttpResponseBase
from django_filters import FilterSet
from rest_framework.request import Request
from rest_framework.serializers import BaseSerializer

from core.api.serializers import Data, Serializer
from core.permissions import Permission

Handler = Callable[..., Any]
NOT_IN_PATH = ("self", "body", "query", "filters")


class Access(Enum):
    """Who may call a route that needs no fixed permission."""

    PUBLIC = "Needs no credentials."
    ANY_USER = "Needs no permission."
    ANY_KEY = "Needs an API key or a licence key."
    BY_REQUEST = "The permission needed depends on what is asked."


@dataclass(frozen=True)
class Operation:
    """What `operation` was told about one method of one route."""

    needs: Access | tuple[Permission, ...]
    body: BaseSerializer[Any] | None
    query: Serializer | None
    filters: type[FilterSet] | None
    answer: BaseSerializer[Any] | Data | None
    status: int
    path_types: dict[str, type]
    errors: tuple[int, ...]
    doc: str


class Server(Protocol):
    """The view that carries an operation out."""

    def serve(self, declared: Operation, handler: Handler, path: dict[str, str]) -> HttpResponseBase: ...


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
    A handler may return a Response instead, and `answer`, which may then be a schema, only describes it.
    The handler's docstring is public: its first line is the route's summary, and the rest is its description.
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
        def method(view: Server, request: Request, **path: str) -> HttpResponseBase:
            return view.serve(declared, handler, path)

        method.operation = declared  # type: ignore[attr-defined]
        return method

    return decorate
