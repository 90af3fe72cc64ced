import re
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema

from accounts.api.conventions.authentication import ApiKeyAuthentication, BearerAuthentication


class Schema(AutoSchema):
    def get_operation_id(self) -> str:
        """From the method and the whole path, so that a list and its items never share an id."""
        # `/audit` and `/api/v2/audit` are different routes.
        path = self.path.removeprefix("/api/v2") if self.path.startswith("/api/v2") else f"root{self.path}"
        return "_".join([self.method.lower(), *re.findall(r"[A-Za-z0-9]+", path)])


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "AccessToken"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}


class ApiKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = ApiKeyAuthentication
    name = "ApiKey"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {"type": "apiKey", "in": "header", "name": "X-API-Key"}


class LicenceKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "accounts.api.conventions.identity.LicenceKeyAuthentication"
    name = "LicenceKey"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {"type": "apiKey", "in": "header", "name": "licensekey", "description": "Encrypted with `publickey`"}


class SolverKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "accounts.api.conventions.solver.SolverKeyAuthentication"
    name = "SolverKey"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer", "description": "An API key or a licence key"}


class BiKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "accounts.api.conventions.solver.BiKeyAuthentication"
    name = "BiKey"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer", "description": "A BI key"}
