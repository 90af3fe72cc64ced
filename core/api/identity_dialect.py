"""Words the errors of the identity API."""

# ruff: noqa: N815 - the names are those on the wire

from http import HTTPStatus

from core.api import fields
from core.api.errors import Dialect
from core.api.serializers import Data, Serializer


class IdentityProblem(Serializer):
    statusCode = fields.Integer()
    error = fields.Text()
    message = fields.Text()


class IdentityFault(Serializer):
    field = fields.Text(help_text="A dotted path; empty for the whole body")
    message = fields.Text()


class IdentityFaults(IdentityProblem):
    details = IdentityFault(many=True)


class IdentityDialect(Dialect):
    tag = "identity"
    challenge = None
    problem_schema = IdentityProblem
    faults_schema = IdentityFaults
    faults_status = 400

    def problem(self, status: int, message: str) -> Data:
        text = "Not permitted" if status == 403 else message.removesuffix(".")
        return {"statusCode": status, "error": HTTPStatus(status).phrase, "message": text}

    def faults(self, items: list[Data]) -> Data:
        details = [{"field": ".".join(map(str, item["loc"][1:])), "message": item["msg"]} for item in items]
        return {**self.problem(400, "Validation error"), "details": details}
