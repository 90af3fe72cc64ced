"""A reader who follows the cursor sees every record once, in whatever order writers would like to commit."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction
from django.utils import timezone

from audit.decision_log.services.writing import Call, RuleStamp, Run, log_append
from tests.audit.decision_log.calls import create, evaluate, read
from tests.clients import eventually, ok

on_postgresql = pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")


class Reader:
    def __init__(self, org):
        self.org, self.cursor, self.seen = org, 0, []

    def catch_up(self):
        page = {"hasMore": True}
        while page["hasMore"]:
            page = ok(read(self.org, after=self.cursor, page_size=7, fields="correlationId,ruleAlias"))
            self.cursor = page["cursor"]
            self.seen += [f"{record['correlationId']} {record['ruleAlias']}" for record in page["audits"]]
        return self.seen


def write(org, label, *, before_commit=lambda: None):
    stamp = RuleStamp("logic", "1", "R", 1, timezone.now(), timezone.now(), ())
    try:
        with transaction.atomic():
            log_append(Call(org.org_id, label), [Run(stamp, {})])
            before_commit()
    finally:
        connection.close()


def is_waiting_for_a_lock():
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")
        return cursor.fetchone()


@on_postgresql
@pytest.mark.parametrize("earlier", [[], ["earlier"]], ids=["empty log", "log in use"])
@pytest.mark.parametrize("commits", [True, False], ids=["commits", "rolls back"])
def test_a_later_writer_cannot_overtake_one_that_is_slow_to_commit(transactional_db, org, other_org, earlier, commits):
    reader, written, release = Reader(org), threading.Event(), threading.Event()

    def linger():
        written.set()
        assert release.wait(30)
        transaction.set_rollback(not commits)

    with ThreadPoolExecutor(3) as threads:
        for label in earlier:
            threads.submit(write, org, label).result()
        slow = threads.submit(write, org, "slow", before_commit=linger)
        assert written.wait(30)
        quick = threads.submit(write, org, "quick")
        # With positions from a sequence it would finish here, and the reader's cursor would pass the slow record.
        eventually(lambda: quick.done() or is_waiting_for_a_lock())
        threads.submit(write, other_org, "unhindered").result(30)
        reader.catch_up()
        release.set()
        slow.result(), quick.result()
    assert reader.catch_up() == [f"{label} R" for label in (*earlier, *(["slow"] if commits else []), "quick")]


def test_a_reader_keeps_up_with_several_server_processes(server):
    org, calls = server.new_org(), range(120)
    for name in "ab":
        create(org, name)
    reader = Reader(org)
    with ThreadPoolExecutor(8) as threads:
        sent = [threads.submit(evaluate, org, str(number)) for number in calls]
        while not all(each.done() for each in sent):
            reader.catch_up()
    for each in sent:
        each.result()
    assert sorted(reader.catch_up()) == sorted(f"{number} {name}" for number in calls for name in "ab")
