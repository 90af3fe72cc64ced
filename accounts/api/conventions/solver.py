"""What the solver's and the decision log's routes have in common: bearer keys, the form of errors, and paths."""

from collections.abc import Collection

from django.urls import URLPattern, path
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from accounts.actor import Actor
from accounts.api.conventions.authentication import bearer_token
from accounts.api.conventions.errors import Dialect
from accounts.api.conventions.keyed import KeyedView
from accounts.api.conventions.parsing import query_pairs
from accounts.api.conventions.serializers import Data, Message, Serializer
from accounts.errors import Unauthenticated
from accounts.models import Key
from accounts.services.keys import Caller, key_caller


class SolverProblem(Serializer):
    error = Message()


class SolverDialect(Dialect):
    tag = "solver and decision log"
    problem_schema = faults_schema = SolverProblem
    faults_status = 400
    unused_statuses = frozenset({403, 404})

    def problem(self, status: int, message: str) -> Data:
        return {"error": {"message": message}}

    def faults(self, items: list[Data]) -> Data:
        match items[0]["loc"]:
            case ["query", name, *_]:
                return self.problem(400, f"Invalid query parameter: {name}")
        return self.problem(400, "Invalid request body")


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
    """The route with and without a final slash, since clients send both. Only the second is described."""
    return [path(f"{route}/", view.as_view(schema=None)), path(route, view.as_view())]
