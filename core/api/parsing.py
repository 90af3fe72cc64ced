"""Reads a request's query and body."""

from collections.abc import Iterable, Mapping
from typing import IO, Any
from urllib.parse import parse_qsl

from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request

from core.storable_json import read_json


def query_pairs(request: Request) -> list[tuple[str, str]]:
    """Return the query's names and values, even more than Django will read. The server limits its length."""
    return parse_qsl(request.META.get("QUERY_STRING", ""), keep_blank_values=True)


class JsonParser(BaseParser):
    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        return read_json(stream.read())


class Negotiation(DefaultContentNegotiation):
    """Answers in JSON whatever `Accept` says, and reads a body of no declared type as the route's own type."""

    def select_parser(self, request: Request, parsers: Iterable[BaseParser]) -> BaseParser | None:
        declared = request.content_type.partition(";")[0].strip().lower()
        return next((parser for parser in parsers if declared in ("", parser.media_type)), None)

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type
