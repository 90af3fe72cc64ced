"""Authenticates the callers of the solver and the decision log, who send their keys as bearer tokens."""

from collections.abc import Collection

from django.urls import URLPattern, path
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from accounts.api.authentication import bearer_token
from accounts.api.key_views.base import KeyedView
from accounts.models import Key
from accounts.services.keys import Caller, key_caller
from core.actor import Actor
from core.api.parsing import query_pairs
from core.api.solver_dialect import SolverDialect
from core.errors import Unauthenticated


class SolverKeyAuthentication(BaseAuthentication):
    kinds: Collection[str] = (Key.Kind.API, Key.Kind.LICENSE)

    def secret(self, request: Request) -> str | None:
        return bearer_token(request)

    def authenticate(self, request: Request) -> tuple[Caller, Actor]:
        if (secret := self.secret(request)) is None:
            raise Unauthenticated("Authentication token missing")
        caller = key_caller(secret)
        if caller is None or caller.kind not in self.kinds:
            raise Unauthenticated("Invalid API key")
        return caller, caller.as_actor()


class BiKeyAuthentication(SolverKeyAuthentication):
    kinds = (Key.Kind.BI,)

    def secret(self, request: Request) -> str | None:
        return dict(query_pairs(request)).get("bi_key") or bearer_token(request)


class SolverView(KeyedView):
    dialect = SolverDialect()
    authentication_classes = [SolverKeyAuthentication]


def either_slash(route: str, view: type[SolverView]) -> list[URLPattern]:
    """Return the route with and without a final slash, since clients send both. Only the second is described."""
    return [path(f"{route}/", view.as_view(schema=None)), path(route, view.as_view())]
