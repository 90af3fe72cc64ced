"""Adapts the OpenAPI description that drf-spectacular writes."""

import re

from drf_spectacular.openapi import AutoSchema


class Schema(AutoSchema):
    def get_operation_id(self) -> str:
        """Return an id made of the method and the whole path, so that a list and its items never share one."""
        # `/audit` and `/api/v2/audit` are different routes.
        path = self.path.removeprefix("/api/v2") if self.path.startswith("/api/v2") else f"root{self.path}"
        return "_".join([self.method.lower(), *re.findall(r"[A-Za-z0-9]+", path)])

    def map_parsers(self) -> list[str]:
        """Return only the route's first content type. Given two, a generated client sends a mixture of both."""
        return super().map_parsers()[:1]
