"""Whatever goes wrong, each API answers in its own form, as its description says."""

from http import HTTPStatus

from django.db import OperationalError, connection

from tests.audit.decision_log.calls import create
from tests.config.schemas import check_against_description

IDENTITY, SOLVER, LOG = "/rules-engine/tenant/t/community/c/evaluate", "/rule/solve/x", "/audit/v2"
HEADERS = {"licensekey": "x", "Authorization": "Bearer x", "Accept": "text/html"}


def message_of(response, status):
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/json")
    body, path = response.json(), response.request.url.path
    if path.startswith("/rules-engine"):
        assert body == {"statusCode": status, "error": HTTPStatus(status).phrase, "message": body["message"]}
        return body["message"]
    assert body == {"error": {"message": body["error"]["message"]}}
    assert path.startswith("/audit") or response.headers["X-Correlation-Id"]
    return body["error"]["message"]


def raising(error):
    def execute(*_):
        raise error

    return connection.execute_wrapper(execute)


def test_an_unknown_path_or_method(org):
    for path in ("/rules-engine", "/rules-engine/nothing", "/rule/solve/", "/audit/v3"):
        assert message_of(org.http.get(path, headers=HEADERS), 404) == "Not Found"
    for path in (IDENTITY, SOLVER, LOG, "/rules-engine/healthz"):
        assert "PUT" in message_of(org.http.put(path), 405)


def test_a_database_that_is_down(org):
    with raising(OperationalError("connection refused")):
        for method, path in (("POST", IDENTITY), ("POST", SOLVER), ("GET", LOG), ("GET", "/rules-engine/healthz")):
            assert "database" in message_of(org.http.request(method, path, headers=HEADERS), 503)


def test_a_fault_of_our_own_logs_no_query_string(org, caplog):
    with raising(RuntimeError("a bug")):
        for method, path in (("POST", IDENTITY), ("POST", SOLVER), ("GET", LOG)):
            response = org.http.request(method, path, headers=HEADERS, params={"bi_key": org.bi_key})
            assert message_of(response, 500) == "Internal server error"
    assert "a bug" in caplog.text
    assert org.bi_key not in caplog.text


def test_a_real_server_refuses_a_large_body_and_logs_no_key(server):
    org = server.new_org()
    for path in (IDENTITY, SOLVER, LOG):
        response = org.http.post(path, content=b" " * (1024 * 1024 + 1), params={"bi_key": org.bi_key})
        assert "1024 KiB" in message_of(response, 413)
    org.http.get(LOG, params={"bi_key": org.bi_key}).raise_for_status()
    assert org.bi_key not in server.output()


def test_the_directory_gives_the_address_that_was_called(org, settings):
    settings.PUBLIC_URL = "https://rules.example.com"
    for host, base in (("rules.example.com", "https://rules.example.com"), ("inner:81", "http://inner:81")):
        assert org.http.get("/rules-engine/sd", headers={"Host": host}).json()["rules_engine"] == f"{base}/rules-engine"


def test_answers_fit_their_description(org):
    community = "/rules-engine/tenant/{tenant_id}/community/{community_id}"
    names = {**org.printed, "rule": create(org), "rule_id": "nothing"}
    headers = {"licensekey": org.license_key, "Authorization": f"Bearer {org.api_key}", "X-Debug": "true"}
    for method, route, body, status in [
        ("post", f"{community}/evaluate", {"category": "login", "facts": {}}, 200),
        ("post", f"{community}/evaluate", {}, 400),
        ("post", f"{community}/rules/fetch", {}, 200),
        ("get", f"{community}/rule/{{rule_id}}", None, 404),
        ("get", "/rules-engine/servicekeys", None, 200),
        ("get", "/rules-engine/healthz", None, 200),
        ("post", "/rule/solve/{rule}", {"data": {}}, 200),
        ("post", "/rule/solve/{rule}", {"data": [{}]}, 200),
        ("post", "/rule/solve/{rule}", {}, 400),
        ("get", "/audit/v2", None, 200),
        ("delete", "/audit", None, 400),
    ]:
        query = {"bi_key": org.bi_key, "include_debug": "true"}
        response = org.http.request(method, route.format(**names), json=body, headers=headers, params=query)
        assert response.status_code == status
        check_against_description(route, response)
