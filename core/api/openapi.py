"""Describes a declared route in OpenAPI."""

from collections.abc import Callable, Sequence
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema

from core.api.errors import Dialect
from core.api.operations import Access, Handler, Operation


def describe(declared: Operation, dialect: Dialect, extra: Sequence[OpenApiParameter]) -> Callable[[Handler], Handler]:
    """Return a decorator that gives a handler its summary, parameters, answers and errors."""
    needs = declared.needs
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
    parameters += extra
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
