import json
import logging
import re

import pytest
from django.db import OperationalError, connection
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from config.logs import JsonFormatter
from evaluation.services import group_attempt
from tests.clients import bearer
from tests.servers import Installation


@pytest.fixture
def logged(caplog, monkeypatch):
    monkeypatch.setattr(caplog.handler, "formatter", JsonFormatter())  # the handler outlives the test
    caplog.set_level(logging.INFO, "precedent.access")
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def test_a_request_keeps_a_usable_id_and_otherwise_gets_one(client):
    assert client.get("/ping", headers={"X-Request-Id": "trace-1.a_b"})["X-Request-Id"] == "trace-1.a_b"
    for given in ("", "two words", "x" * 65):
        assert re.fullmatch("[0-9a-f]{24}", client.get("/ping", headers={"X-Request-Id": given})["X-Request-Id"])


def test_the_access_log_names_the_route_but_not_the_path_or_query(org, logged):
    org.http.get("/audit/v2", params={"bi_key": org.bi_key})
    answer = org.api.delete("/labels/private-name")
    line = logged()[-1]
    assert (line["route"], line["status"]) == ("api/v2/labels/<path:label_name>", 404)
    assert line["request_id"] == answer.headers["X-Request-Id"]
    assert org.bi_key not in str(logged()) and "private-name" not in str(logged())


def test_a_fault_is_logged_with_its_frames_and_request_but_without_the_event(org, logged, monkeypatch):
    def fail(policy, transaction_id, event, *_, **__):
        raise KeyError(event)

    monkeypatch.setattr(group_attempt, "policy_run", fail)
    answer = org.evaluate({"card": "4111-private"})
    assert (answer.status_code, answer.json()) == (500, {"detail": "Internal server error"})
    (line,) = [line for line in logged() if line["level"] == "ERROR"]
    assert (line["request_id"], line["traceback"][0]["type"]) == (answer.headers["X-Request-Id"], "builtins.KeyError")
    assert line["traceback"][0]["frames"][-1].endswith(" fail")
    assert "private" not in str(logged())


def test_djangos_own_lines_name_the_route_too(org, logged):
    def fail(*_):
        raise OperationalError

    with connection.execute_wrapper(fail):
        assert org.http.post("/rule/solve/private-name", headers=bearer(org.api_key)).status_code == 503
    assert org.http.post("/admin/rules/rule/424242/change/").status_code == 403
    assert [line["message"].rpartition(": ")[2] for line in logged() if line["logger"].startswith("django")] == [
        "rule/solve/<rule>",
        "admin/rules/rule/<int:object_id>/change/",
    ]


def test_readiness_follows_the_database(db, client):
    def fail(*_):
        raise OperationalError

    assert client.get("/ready").json() == {"status": "ready"}
    with connection.execute_wrapper(fail):
        assert (client.get("/ready").status_code, client.get("/ping").status_code) == (503, 200)


def test_metrics_need_the_token_and_count_decisions_answers_and_jobs(org, settings):
    assert Client().get("/metrics").status_code == 404
    settings.METRICS_TOKEN = "scrape-me"
    client = Client()

    def read():
        text = client.get("/metrics", headers={"Authorization": "Bearer scrape-me"}).text
        return {
            (s.name, *s.labels.values()): s.value
            for family in text_string_to_metric_families(text)
            for s in family.samples
        }

    assert client.get("/metrics", headers={"Authorization": "Bearer other"}).status_code == 401
    before, rule = read(), org.rule("return !HOLD")
    org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "pass"})
    for key in (org.api_key, org.api_key, "wrong"):
        event = {"transaction_id": "T", "effective_at": 1, "event_data": {}}
        client.post("/api/v2/evaluate", event, "application/json", headers={"X-API-Key": key})
    grown = {key: value - before.get(key, 0) for key, value in read().items()}
    assert grown["precedent_decisions_total", "true"] == grown["precedent_jobs", "pending"] == 1
    assert [grown["precedent_responses_total", "api/v2/evaluate", status] for status in ("200", "401")] == [2, 1]
    assert grown["precedent_request_seconds_count", "api/v2/evaluate"] == 3


def test_the_deployment_checks_are_clean_once_the_public_address_is_https(tmp_path):
    with Installation(tmp_path, PRECEDENT_PUBLIC_URL="https://precedent.example.com") as installation:
        assert "no issues" in installation.manage("check", "--deploy", "--fail-level", "WARNING").stdout
