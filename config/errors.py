"""Errors that arise outside any view, worded as the API that was called would word them."""

from django.http import HttpRequest, HttpResponse, JsonResponse

from accounts.api.key_views import identity, solver
from config import views
from core.api.errors import Dialect
from evaluation.api.log_headers import correlate

SOLVER_PATH = "/rule/solve/"
DIALECTS: dict[str, Dialect] = {
    f"/{identity.PREFIX}/": identity.IdentityView.dialect,
    SOLVER_PATH: solver.SolverView.dialect,
    "/audit/": solver.SolverView.dialect,
}


def _in_dialect(request: HttpRequest, status: int, message: str) -> HttpResponse | None:
    """Return the error in the format of the identity API, the solver or the decision log. None for other paths."""
    path = f"{request.path}/"
    dialect = next((dialect for prefix, dialect in DIALECTS.items() if path.startswith(prefix)), None)
    if dialect is None:
        return None
    response = JsonResponse(dialect.problem(status, message), status=status)
    if path.startswith(SOLVER_PATH):
        correlate(request, response)
    return response


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _in_dialect(request, 404, "Not Found") or views.not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    return _in_dialect(request, 500, "Internal server error") or views.server_error(request)


def error_for(request: HttpRequest, status: int, message: str) -> HttpResponse:
    return _in_dialect(request, status, message) or views.refusal(request, status, message)
