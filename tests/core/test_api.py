"""What every /api/v2 route does with input that is not as it should be."""

import pytest
from django.db import OperationalError, connection

from tests.clients import expect

JSON = {"Content-Type": "application/json"}


def faults(response):
    return sorted(fault["loc"] for fault in expect(response, 422)["detail"])


@pytest.mark.parametrize(
    ("content", "loc"),
    [
        (b"[]", ["body"]),
        (b"null", ["body"]),
        (b'"name"', ["body"]),
        (b"", ["body", "name"]),
        (b'{"name": "\xff"}', ["body"]),
        (b'{"name": "a"} trailing', ["body"]),
        (b'{"name": 7}', ["body", "name"]),
        (b'{"name": ["a"]}', ["body", "name"]),
        (b'{"name": "\\ud800"}', ["body", "name"]),
        (b'{"name": "a", "x": {"\\u0000": 1}}', ["body", "x"]),
        (b'{"name": "a", "x": [1, NaN]}', ["body", "x", 1]),
        (b'{"name": "a", "x": ' + b"9" * 5000 + b"}", ["body"]),
        (b'{"name": "a", "x": ' + b"[" * 101 + b"]" * 101 + b"}", ["body", "x"]),
        (b"[" * 500_000, ["body"]),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_body_is_422_and_says_where(org, content, loc):
    assert faults(org.api.post("/roles", content=content, headers=JSON)) == [loc]


@pytest.mark.parametrize(
    "headers", [{}, {"Content-Type": "Application/JSON; charset=utf-8"}, JSON | {"Accept": "text/html"}]
)
def test_json_is_read_however_it_is_declared(org, headers):
    answer = org.api.post("/roles", content='\ufeff{"name": " blå 🎲"}'.encode(), headers=headers)
    assert expect(answer, 201)["role"]["name"] == " blå 🎲"


def test_a_form_sent_to_a_json_route_is_told_what_to_send(org):
    assert "application/json" in expect(org.api.post("/roles", data={"name": "a"}), 422)["detail"][0]["msg"]


@pytest.mark.parametrize("content", [b"username=a%00b&password=x", b"username=%ff&password=", b"a=1&" * 2000])
def test_a_bad_sign_in_form_is_422(org, content):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    expect(org.http.post("/api/v2/auth/login", content=content, headers=form), 422)


def test_json_types_are_not_coerced(org):
    body = {"rule_quality_lookback_days": "7", "strict_mode_enabled": 1, "auto_promote_active_rule_updates": "true"}
    assert faults(org.api.put("/settings/runtime", json=body)) == sorted(["body", name] for name in body)
    assert faults(org.api.put("/rules/main-order", json={"ordered_r_ids": [1, True, 2.5]})) == [
        ["body", "ordered_r_ids", 1],
        ["body", "ordered_r_ids", 2],
    ]


def test_faults_in_every_part_are_reported_together(org):
    assert faults(org.api.put("/users/x", json={"email": 1})) == [["body", "email"], ["path", "user_id"]]
    query = {"limit": "", "offset": 10**30, "end_date": "0001-01-01T00:00+10:00", "user_id": "me"}
    assert faults(org.api.get("/audit/users", params=query)) == sorted(["query", name] for name in query)


def test_the_order_of_checks_is_method_credentials_permission_input_object(org):
    nobody = org.api_with()
    expect(org.http.patch("/api/v2/users/0", content="{"), 405)
    expect(org.http.put("/api/v2/users/0", content="{"), 401)
    expect(nobody.put("/users/0", content="{"), 403)
    expect(org.api.put("/users/0", content="{"), 422)
    expect(org.api.put("/users/0", content="{}"), 404)


def test_ids_and_names_that_could_not_be_stored_are_not_found(org, actor):
    huge, rule = 10**40, org.rule("return !HOLD")
    for path in (f"/rules/{huge}", f"/rules/-{huge}", f"/rules/{rule}/revisions/{2**40}", "/rules/" + "9" * 5000):
        expect(org.api.get(path), 404)
    expect(org.api.post(f"/users/{actor.user_id}/roles", json={"role_id": huge}), 404)
    expect(org.api.post(f"/rules/{rule}/rollback", json={"revision_number": huge}), 404)
    for path in ("/outcomes/a%00b", "/field-types/%00", "/labels/%00", "/api-keys/%00"):
        expect(org.api.delete(path), 404)
    assert org.ok("GET", "/audit/rules", params={"rule_id": huge})["total"] == 0


def test_a_name_that_is_also_a_route_can_be_changed_and_deleted(org):
    org.ok("POST", "/field-types", {"field_name": "observations", "configured_type": "string"})
    assert (
        org.ok("PUT", "/field-types/observations", {"configured_type": "float"})["config"]["configured_type"] == "float"
    )
    org.ok("POST", "/labels/bulk", {"labels": ["bulk", "a/b"]})
    for path in ("/field-types/observations", "/labels/bulk", "/labels/a/b"):
        assert org.ok("DELETE", path)["success"] is True


def test_a_database_failure_is_503(org):
    def fail(*_):
        raise OperationalError("the server closed the connection")

    with connection.execute_wrapper(fail):
        assert "database" in expect(org.evaluate({}), 503)["detail"]


def test_each_unstorable_value_is_listed_with_the_other_faults(org):
    content = b'{"name": 7, "description": "\\u0000", "x": [NaN, {"\\ud800": 1}]}'
    assert faults(org.api.put("/roles/abc", content=content, headers=JSON)) == [
        *(["body", "description"], ["body", "name"], ["body", "x", 0], ["body", "x", 1], ["path", "role_id"])
    ]


def test_long_paths_cannot_multiply_the_size_of_a_refusal(org):
    body = {"name": "a", "k" * 40_000: ["\0"] * 1000}
    assert len(faults(org.api.post("/roles", json=body))) == 2


def test_too_many_parameters_are_a_fault_of_the_query(org):
    assert faults(org.api.get("/tested-events", params={"limit": ["1"] * 1001})) == [["query", "limit"]]
