"""No request's memory, or its hold on the database, grows with the size of the log."""

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from audit.decision_log.services import records
from audit.decision_log.services.records import LogFilter, log_delete
from audit.decision_log.services.writing import Call, RuleStamp, Run, log_append
from audit.models import AuditEntry, LogRecord, Subject
from tests.audit.decision_log.calls import found, read
from tests.clients import ok

on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL plans from its own statistics")


def write(org, label, count=1, text="", rule="1"):
    stamp = RuleStamp("logic", rule, "R", 1, timezone.now(), timezone.now(), ())
    log_append(Call(org.org_id, label), [Run(stamp, {"text": text})] * count)


def test_a_request_writes_its_records_with_one_update_and_one_insert(org):
    write(org, "first")
    with CaptureQueriesContext(connection) as queries:
        write(org, "bulk", 1000)
    assert [query["sql"].split()[0] for query in queries] == ["UPDATE", "INSERT"]
    write(org, "more rules than one statement holds", 1500)
    assert list(LogRecord.unscoped.order_by("id").values_list("position", flat=True)) == list(range(1, 2502))


@pytest.fixture
def large_records(org, monkeypatch):
    monkeypatch.setattr(records, "PORTION_BYTES", 1000)
    for label, length in zip("abcde", (200, 200, 200, 5000, 1), strict=True):
        write(org, label, text="é" * length)


@pytest.mark.parametrize(("order", "expected"), [("asc", ["ab", "c", "d", "e"]), ("desc", ["e", "d", "cb", "a"])])
def test_a_page_of_large_records_ends_early_and_the_cursor_misses_none(org, large_records, order, expected):
    pages, page = [], {"hasMore": True, "cursor": 0}
    while page["hasMore"]:
        page = ok(read(org, order=order, after=page["cursor"]))
        pages.append("".join(record["correlationId"] for record in page["audits"]))
    assert pages == expected


def test_a_page_without_the_large_fields_is_whole(org, large_records):
    assert len(ok(read(org, fields="id,debugLogId"))["audits"]) == 5


def test_a_numbered_page_is_whole_but_read_in_portions(org, large_records):
    with CaptureQueriesContext(connection) as queries:
        audits = ok(read(org, "/audit"))["audits"]
    assert [len(record["inputData"]["text"]) for record in audits] == [200, 200, 200, 5000, 1]
    assert sum('"input"' in query["sql"] for query in queries) == 4


def test_a_deletion_commits_in_batches_after_its_audit_entry(transactional_db, org, actor, large_records):
    deletions = []

    def fail_the_second(execute, sql, *rest):
        if sql.startswith("DELETE"):
            deletions.append(sql)
            if len(deletions) == 2:
                raise OperationalError("disk full")
        return execute(sql, *rest)

    with connection.execute_wrapper(fail_the_second), pytest.raises(OperationalError):
        log_delete(actor, LogFilter(status_codes=[200]))
    assert sorted(LogRecord.unscoped.values_list("correlation_id", flat=True)) == ["c", "d", "e"]
    assert AuditEntry.objects.for_org(org.org_id).get(subject=Subject.DECISION_LOG).data["count"] == 5


def test_a_deletion_spares_what_is_written_meanwhile(org, other_org, actor, monkeypatch):
    monkeypatch.setattr(records, "DELETE_BATCH", 2)
    write(org, "old", 5)
    write(other_org, "theirs")

    def write_first(execute, sql, *rest):
        if sql.startswith("DELETE"):
            write(org, "new")
        return execute(sql, *rest)

    with connection.execute_wrapper(write_first):
        assert log_delete(actor, LogFilter(status_codes=[200])) == 5
    assert (found(org), found(other_org)) == (["new"] * 3, ["theirs"])


@on_sqlite
@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"correlation_ids": "rare,none"}, ["rare"]),
        ({"correlation_ids": "rare,none", "after": 1}, ["rare"]),
        ({"correlation_ids": "rare"}, ["rare"]),
        ({"rules": "2"}, ["rare"]),
        ({"rules": "2,3"}, ["rare"]),
        ({"rules": "2[1],3[2]", "order": "desc"}, ["rare"]),
        ({"date_gte": "2999"}, []),
        ({"date_lte": "2001"}, []),
        ({"rules": "1,2", "page_size": 1}, ["common"]),
        ({"date_gte": "2001", "date_lte": "2999", "page_size": 1}, ["common"]),
        ({"rules": "1,2", "page_size": 1, "after": 2900}, ["common"]),
        ({"date_gte": "2001", "date_lte": "2999", "page_size": 1, "after": 2900}, ["common"]),
    ],
    ids=str,
)
def test_sqlite_does_not_go_through_the_log_for_rare_or_for_common_matches(org, monkeypatch, query, expected):
    monkeypatch.setattr(records, "FEW_MATCHES", 20)
    write(org, "common", 3000)
    write(org, "rare", rule="2")
    thousands_of_steps = []
    connection.connection.set_progress_handler(lambda: thousands_of_steps.append(1), 1000)
    try:
        audits = ok(read(org, **query))["audits"]
    finally:
        connection.connection.set_progress_handler(None, 0)
    assert [record["correlationId"] for record in audits] == expected
    assert len(thousands_of_steps) < 3  # less than one step a record
