import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection, transaction
from django.utils import timezone

from evaluation.services.decisions import Event, events_decide
from evaluation.services.retention import decisions_purge
from notifications.models import Bookmark, Delivery, StoredEvent, StreamEntry
from notifications.outgoing import table_reader
from notifications.outgoing.publishing import NewEvent, events_publish
from notifications.outgoing.services.queueing import deliveries_queue
from notifications.outgoing.services.stream import stream_read
from notifications.outgoing.sources import event_tables
from tests.notifications.outgoing.helpers import decide, deliver, names, publish, stream
from tests.servers import ROOT
from tests.tables import changed_tables

on_postgresql = pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(table_reader, "MOST_EVENTS", 2)
    monkeypatch.setattr(table_reader, "MOST_IDS", 3)


@pytest.fixture
def upgrade():
    """Run the migration that starts the stream."""
    (file,) = ROOT.glob("evaluation/migrations/*_start_stream.py")
    return lambda: import_module(f"evaluation.migrations.{file.stem}").start_stream(
        apps, SimpleNamespace(connection=connection)
    )


def store(org, *transaction_ids, **options):
    events = [Event(name, {}, timezone.now()) for name in transaction_ids]
    return [receipt.decision.pk for receipt in events_decide(org.org_id, events, **options)]


class Poller:
    """A client that resumes from the last id that it has seen."""

    def __init__(self, actor):
        self.actor, self.cursor = actor, 0

    def read(self, limit=100):
        page = stream_read(self.actor, after=self.cursor, limit=limit)
        self.cursor = max(page, default=self.cursor)
        return [event.payload["transaction_id"] for event in page.values()]


@contextmanager
def open_transaction():
    """Yield a function that runs another in a transaction on its own connection, and one that ends that transaction."""
    with ThreadPoolExecutor(1) as thread:

        def run(function, *arguments, **options):
            return thread.submit(function, *arguments, **options).result()

        def end(commit=True):
            run(transaction.set_rollback, not commit)
            run(block.__exit__, None, None, None)

        block = transaction.atomic()
        run(block.__enter__)
        try:
            yield run, end
        finally:
            run(lambda: connection.close())


def test_an_organisation_that_neither_reads_nor_subscribes_has_no_rows(org, sender, django_assert_num_queries):
    decide(org, "t1")
    with django_assert_num_queries(2):  # are there subscriptions, and is anything due
        sender.work()
    assert [model.unscoped.count() for model in (StoredEvent, StreamEntry, Bookmark, Delivery)] == [0] * 4


def test_several_events_are_published_in_one_statement(org, django_assert_max_num_queries):
    events = [NewEvent("case.note", "case_event", n, timezone.now(), {"text": f"é\t\\{n}\n"}) for n in range(50)]
    with django_assert_max_num_queries(1):
        events_publish(org.org_id, events)
    assert [(e["external_event_id"], e["payload"]) for e in stream(org)] == [
        (f"evt_case_event_{event.source_id}", event.payload) for event in events
    ]


def test_a_read_that_finds_nothing_new_writes_nothing(org):
    decide(org, "t1")
    first = stream(org)
    with changed_tables() as changed:
        assert stream(org) == first
    assert changed == set()


def test_imports_and_other_organisations_publish_nothing_here(org, other_org, small_steps):
    store(org, "first")
    store(org, *"abcdefg", imported=True)
    store(other_org, *"hijk")
    publish(other_org, "theirs")
    store(org, "last")
    assert names(stream(org)) == ["first", "last"]


def test_purged_ids_are_passed_in_one_step(org, actor, small_steps):
    store(org, *"abcdefghij")
    decisions_purge(actor, before=timezone.now())
    (kept,) = store(org, "kept")
    reader = table_reader.TableReader(event_tables()["ledger"], org.org_id, 0)
    reader.step()
    assert ([event.row_id for event in reader.found], reader.has_more) == ([kept], False)


def test_an_event_shows_its_decision_as_it_was_when_stored(org):
    for hour in (12, 13, 1):
        org.decide({}, transaction_id="t1", effective_at=f"2026-03-01T{hour:02}:00:00Z")
    assert [event["payload"]["is_current"] for event in stream(org)] == [True, True, False]


def test_decisions_from_before_the_upgrade_are_not_published(org, upgrade):
    store(org, "old", "older")
    upgrade()
    store(org, "new")
    assert names(stream(org)) == ["new"]


def test_only_as_much_is_numbered_as_is_read(org, small_steps):
    store(org, *"abcdefghijklmnopqrst")
    publish(org, "note")
    assert names(stream(org, limit=1)) == ["a"]
    assert stream(org, cursor=10**30) == []
    assert names(stream(org, event_type="case.note")) == ["note"]
    assert StreamEntry.unscoped.count() <= 7
    assert sorted(names(stream(org))) == sorted([*"abcdefghijklmnopqrst", "note"])


@pytest.mark.parametrize("limit", [1, 100])
def test_a_decision_follows_the_event_that_it_caused_and_names_its_case(org, actor, small_steps, limit):
    for case_id, name in enumerate("abcde", 1):
        (decision_id,) = store(org, name)
        for kind in ("case.created", "case.note", "case.note"):
            publish(org, f"{kind} {name}", kind, decision_id=decision_id, case_id=case_id)
    poller, seen = Poller(actor), []
    while page := poller.read(limit):
        seen += page
    assert len(seen) == 20
    assert all(seen.index(f"case.created {name}") < seen.index(name) for name in "abcde")
    assert [e["payload"]["case_id"] for e in stream(org, event_type="evaluation.completed")] == [1, 2, 3, 4, 5]


@on_postgresql
@pytest.mark.django_db(transaction=True)
def test_an_open_transaction_delays_no_other_event_and_loses_none_of_its_own(org, actor, receiver, sender):
    receiver.subscribe(org)
    poller = Poller(actor)
    with open_transaction() as (run, commit):
        (late,) = run(store, org, "late")
        run(publish, org, "late case", decision_id=late)
        assert late < store(org, "prompt")[0]
        publish(org, "prompt note")
        assert (poller.read(), poller.read()) == (["prompt", "prompt note"], [])
        deliver(sender)
        assert receiver.transactions() == ["prompt", "prompt note"]
        commit()
    assert (poller.read(), poller.read()) == (["late case", "late"], [])
    deliver(sender)
    assert receiver.transactions() == ["late", "late case", "prompt", "prompt note"]
    assert [each["gaps"] for mark in Bookmark.unscoped.all() for each in mark.positions.values()] == [[]] * 4


@on_postgresql
@pytest.mark.django_db(transaction=True)
def test_every_committed_event_is_read_once_however_transactions_overlap(org, other_org, actor, small_steps):
    pick, poller, seen, committed = random.Random(3), Poller(actor), [], []
    for owner in (org, other_org):
        store(owner, "warm", imported=True)
    for turn in range(6):
        with open_transaction() as first, open_transaction() as second, open_transaction() as third:
            written = {writer: [] for writer in (first, second, third)}
            for number in range(100):
                (run, end) = writer = pick.choice(list(written))
                if pick.random() < 0.2:
                    end(commit := pick.random() < 0.8)
                    committed += written[writer] if commit else []
                    del written[writer]
                else:
                    owner, name = pick.choice([org, org, other_org]), f"{turn}-{number}"
                    run(pick.choice([store, publish]), owner, name)
                    written[writer] += [name] if owner is org else []
                seen += poller.read(pick.choice([1, 100]))
                if not written:
                    break
    seen += poller.read()
    assert len(committed) > 20
    assert sorted(seen) == sorted(committed)


def test_readers_at_the_same_time_see_the_same_numbers(org, actor, at_once, small_steps):
    store(org, *"abcdefghij")
    first, *others = at_once(*[lambda: stream_read(actor)] * 3)
    assert [event.payload["transaction_id"] for event in first.values()] == list("abcdefghij")
    assert others == [first, first]


def test_retention_removes_a_decisions_events_with_their_numbers_and_deliveries(org, actor, receiver):
    receiver.subscribe(org)
    publish(org, "old case", decision_id=store(org, "old")[0])
    between = timezone.now() + timedelta(microseconds=1)
    publish(org, "new case", decision_id=store(org, "new")[0])
    before = stream(org)
    deliveries_queue(org.org_id)
    assert decisions_purge(actor, before=between) == 1
    assert (len(before), stream(org)) == (4, before[2:])
    assert [model.unscoped.count() for model in (StoredEvent, StreamEntry, Delivery)] == [1, 2, 2]
