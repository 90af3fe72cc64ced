import inspect
import json
import re

import pytest
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from core.api import Serializer
from tests.clients import ok
from tests.config.schemas import description


def test_the_description_is_valid_and_has_no_warnings(run_command):
    assert "/api/v2/evaluate" in run_command("spectacular", "--validate", "--fail-on-warn")


def test_every_operation_has_a_summary_and_a_schema_for_each_answer():
    operations = {(path, method): op for path, item in description()["paths"].items() for method, op in item.items()}
    assert [key for key, op in operations.items() if not op.get("summary")] == []
    v2 = {key: op for key, op in operations.items() if key[0].startswith("/api/v2")}
    bare = [
        (key, code) for key, op in v2.items() for code, answer in op["responses"].items() if "content" not in answer
    ]
    assert {code for _, code in bare} == {"204"}


def test_the_description_is_served_without_credentials(client):
    assert client.get("/openapi.json").json()["paths"].keys() == description()["paths"].keys()


@pytest.mark.parametrize("page", ["/docs", "/redoc"])
def test_the_viewers_load_only_our_own_files(client, page):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get(page).text)
    assert addresses
    for url in addresses:
        assert url.startswith("/") and not url.startswith("//")
        assert client.get(url).status_code == 200


def test_no_docstring_of_a_serializer_or_a_view_is_published():
    published = json.dumps(description())
    classes = [*subclasses(BaseSerializer), *subclasses(APIView)]
    first_lines = {inspect.cleandoc(each.__doc__).splitlines()[0] for each in classes if each.__doc__}
    assert Serializer.__doc__.splitlines()[0] in first_lines
    assert [line for line in first_lines if json.dumps(line)[1:-1] in published] == []


def test_a_description_that_is_meant_for_users_is_published():
    assert "`include_debug`" in description()["components"]["schemas"]["DecisionRecord"]["description"]


def test_each_request_body_is_described_with_one_content_type():
    bodies = [
        op["requestBody"] for item in description()["paths"].values() for op in item.values() if "requestBody" in op
    ]
    assert {len(body["content"]) for body in bodies} == {1}


def test_signing_in_still_takes_the_content_type_that_is_not_described(org):
    form = {"username": (None, org.email), "password": (None, org.password)}
    assert ok(org.http.post("/api/v2/auth/login", files=form))["token_type"] == "bearer"


def subclasses(base):
    return [each for child in base.__subclasses__() for each in (child, *subclasses(child))]
