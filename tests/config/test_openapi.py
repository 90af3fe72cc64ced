import re

import pytest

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
