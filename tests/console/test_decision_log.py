"""The decision log's pages, the switch that feeds it, and resetting the keys that read it."""

from datetime import UTC, datetime

import pytest

from accounts.models import Key
from audit.models import AuditEntry, LogRecord, Subject
from tests.console.pages import queries, words

LOG = "/admin/audit/logrecord/"


def send(org, correlation_id, event):
    body = {"transaction_id": correlation_id, "effective_at": "2026-03-01T12:00:00Z", "event_data": event}
    org.http.post("/api/v2/evaluate", json=body, headers={"X-API-Key": org.api_key, "X-Correlation-Id": correlation_id})


def listed(console, query=""):
    return {str(row.obj) for row in console.get(f"{LOG}?{query}").context["listing"].rows}


@pytest.fixture
def rules(org, post):
    rules = {name: org.rule(f"if ${name} > 5:\n    return !HOLD", rid=name) for name in "ab"}
    for rule in rules.values():
        assert "Stop logging" in post(f"rules/rule/{rule}/logging/", logging="on").text
    send(org, "old", {"a": 9, "b": 1})
    LogRecord.unscoped.update(ran_at=datetime(2026, 1, 1, tzinfo=UTC))
    send(org, "broken", {"a": 1})
    return rules


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("q=+old", {"a in old", "b in old"}),
        ("rule={a}", {"a in old", "a in broken"}),
        ("status=400", {"b in broken"}),
        ("period=1h&rule={b}", {"b in broken"}),
        ("until=2026-01-01T00:01", {"a in old", "b in old"}),
        ("until=2026-01-01T00:00", set()),
        ("status=abc&rule={a}", set()),
    ],
)
def test_deleting_removes_exactly_what_the_list_showed_and_is_audited(console, post, rules, query, expected):
    everything, query = listed(console), query.format(**rules)
    assert listed(console, query) == expected
    post(f"audit/logrecord/delete/?{query}")
    assert listed(console) == everything - expected
    deletions = AuditEntry.unscoped.filter(subject=Subject.DECISION_LOG, action="deleted")
    assert [entry.data["count"] for entry in deletions] == ([len(expected)] if expected else [])


def test_the_whole_log_cannot_be_deleted_at_a_stroke(console, post, rules):
    assert "At least one filter" in post("audit/logrecord/delete/").text
    assert len(listed(console)) == 4


def test_a_record_shows_its_input_its_output_and_its_caller_until_it_expires(console, rules):
    pages = {str(record): f"{LOG}{record.pk}/change/" for record in LogRecord.unscoped.all()}
    matched = words(console.get(pages["a in old"]))
    assert all(text in matched for text in ("It matches, with HOLD", '"a" : 9', "Asked by First API key"))
    assert "Rule 'b' failed" in words(console.get(pages["b in broken"]))
    LogRecord.unscoped.update(expires_at=datetime(2026, 1, 2, tzinfo=UTC))
    assert console.get(pages["a in old"]).status_code == 404


def test_the_list_neither_counts_nor_queries_for_each_row(org, console, rules):
    before = queries(console, LOG)
    for number in range(3):
        send(org, f"more-{number}", {"a": 9, "b": 9})
    assert len(queries(console, LOG)) == len(before)
    assert not [sql for sql in before if "audit_logrecord" in sql and ("COUNT(" in sql or "LIMIT" not in sql)]


def test_a_rule_stops_logging_when_switched_off(org, console, post, rules):
    post(f"rules/rule/{rules['a']}/logging/", logging="off")
    send(org, "later", {"a": 9, "b": 9})
    assert listed(console, "q=later") == {"b in later"}


def test_resetting_a_key_shows_its_replacement_and_refuses_the_old_secret(org, post):
    reset = f"accounts/key/{Key.objects.fetch(org.org_id, kind='api').pk}/do/reset/"
    secret = post(reset).context["new"].secret
    assert org.evaluate({}).status_code == 401
    org.api_key = secret
    assert org.evaluate({}).status_code == 200
    assert "cannot be reset" in post(reset).text
