"""What must hold however an import is cut into batches, interrupted, or run beside live traffic."""

import json
import signal
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluation.features.services import entity_index, values
from evaluation.imports.services import events
from evaluation.imports.services.events import events_import
from evaluation.models import Decision
from evaluation.services.decisions import Event, event_decide
from evaluation.services.ledger_store import LedgerStore
from rules.services import features
from tabular import EventRow
from tests.clients import eventually

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def activate(actor, name, aggregation="count", **fields):
    definition = {"entity": "card", "entity_key": "card", "source_field": "n", "window_seconds": 600, **fields}
    feature = features.feature_create(actor, name=name, feature_name=name, aggregation_type=aggregation, **definition)
    features.feature_activate(actor, feature.pk)


def ledger(org):
    columns = ("transaction_id", "event_version", "payload", "stats", "is_current", "resolved_outcome")
    return list(Decision.objects.for_org(org.org_id).order_by("id").values_list(*columns))


names, times = st.sampled_from("ABCDEFGH"), st.integers(0, 8).map(lambda n: at(n * 200))
payloads = st.fixed_dictionaries({"card": st.sampled_from("xxxy"), "n": st.integers(1, 3)})


def test_the_api_an_import_and_its_dry_run_agree_across_batches(org, actor, monkeypatch):
    activate(actor, "uses")
    activate(actor, "odd", filters=[{"field": "n", "operator": "in", "value": [1, 3]}])
    activate(actor, "total", "sum")
    org.rule("if (stat[card.uses] + stat[card.odd]) % 2:\n    return !HOLD")
    org.rule("if (stat[card.total] or 0) % 3 == 1:\n    return !CANCEL")

    @settings(max_examples=40)
    @given(
        st.lists(st.builds(Event, names, payloads, times, times, st.booleans()), max_size=5),
        st.lists(st.builds(EventRow, st.just(1), names, times, st.none(), payloads), min_size=8, max_size=20),
        st.integers(2, 5),
        st.sampled_from([1, 100]),
    )
    def check(earlier, rows, batch, busy):
        monkeypatch.setattr(events, "BATCH", batch)
        monkeypatch.setattr(values, "BUSY", busy)
        with transaction.atomic():
            for event in earlier:
                event_decide(org.org_id, event)
            with transaction.atomic():
                for row in rows:
                    event_decide(org.org_id, Event(row.transaction_id, row.payload, row.time, row.time))
                served = ledger(org)
                transaction.set_rollback(True)
            rehearsed = events_import(actor, rows, source="test", dry_run=True)
            assert events_import(actor, rows, source="test") == rehearsed
            assert ledger(org) == served
            transaction.set_rollback(True)

    check()


def test_counting_one_entity_does_not_go_through_its_history_for_each_row(transactional_db, org, actor, monkeypatch):
    activate(actor, "uses")
    org.rule("x = stat[card.uses]")
    read, parse = [], entity_index.read_stored_json
    monkeypatch.setattr(events, "BATCH", 50)
    monkeypatch.setattr(entity_index, "read_stored_json", lambda text: (read.append(text), parse(text))[1])
    events_import(actor, (EventRow(n, f"T{n}", at(n), None, {"card": "x"}) for n in range(1000)), source="test")
    assert [row[3]["card.uses"] for row in ledger(org)] == [min(n, 600) for n in range(1000)]
    assert len(read) < 1200


def test_a_version_stored_while_a_batch_is_being_decided_comes_before_it(org, actor, monkeypatch):
    writing = LedgerStore.writing

    def overtake(store, **options):
        monkeypatch.setattr(LedgerStore, "writing", writing)
        event_decide(org.org_id, Event("T", {"n": 0}, at(0), at(0)))
        return writing(store, **options)

    monkeypatch.setattr(LedgerStore, "writing", overtake)
    assert events_import(actor, [EventRow(1, "T", at(1), None, {"n": 1})], source="test").stored == 1
    assert [(row[1], row[2], row[4]) for row in ledger(org)] == [(1, '{"n":0}', False), (2, '{"n":1}', True)]


@pytest.mark.parametrize("dry_run", [True, False])
def test_another_connection_can_decide_the_same_transaction_between_batches(org, actor, at_once, dry_run):
    def decide_live(*_):
        at_once(lambda: event_decide(org.org_id, Event("T", {"n": 0}, at(0), at(0))))

    rows = [EventRow(1, "T", at(1), "FRAUD", {"n": 1})]
    assert events_import(actor, rows, source="test", dry_run=dry_run, after_batch=decide_live).stored == 1
    assert len(ledger(org)) == (1 if dry_run else 2)


def test_an_import_that_is_killed_and_run_again_stores_each_row_and_label_once(server, tmp_path):
    org, count, file = server.new_org(), 5000, tmp_path / "events.csv"
    file.write_text("id,n,fraud\n" + "".join(f"t{n},{n},{'Yes' if n % 2 else 'No'}\n" for n in range(count)))
    command = ("import_events", str(file), "--org", org.name, "--id-column", "id", "--label-column", "fraud", "--json")
    org.ok("GET", "/tested-events")  # signs in before the race
    process = server.start("manage.py", *command)
    eventually(lambda: org.ok("GET", "/tested-events?limit=1")["events"], seconds=120)
    process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL

    report = json.loads(server.manage(*command).stdout)
    assert report["stored"] > 0 < report["duplicates"]
    exported = server.manage("export_decisions", "--org", org.name, "--format", "jsonl").stdout.splitlines()
    assert [(record["transaction_id"], record["label"]) for record in map(json.loads, exported)] == [
        (f"t{n}", "YES" if n % 2 else "NO") for n in range(count)
    ]
    audited = org.ok("GET", "/audit/labels?limit=100")["items"]
    assert sum(int(row["details"].split()[0]) for row in audited if row["action"] == "assigned_via_csv") == count
