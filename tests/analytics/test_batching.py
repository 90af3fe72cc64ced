import threading
from queue import Queue

import pytest
from django.db import transaction

from analytics import receivers
from config.celery import app
from core.batching import Batcher
from tests.analytics.alerting import HOLD_OVER_100, hold, new_alert

pytestmark = pytest.mark.django_db(transaction=True)


def test_items_noted_while_the_work_is_stuck_become_one_batch():
    batches, released = Queue(), threading.Event()

    def work(items):
        batches.put(items)
        released.wait(30)

    batcher = Batcher("tests", work)
    batcher.note("first")
    assert batches.get(timeout=30) == {"first"}
    for item in "abba":
        batcher.note(item)
    released.set()
    assert batches.get(timeout=30) == {"a", "b"}


def test_a_failure_loses_only_its_own_batch(caplog):
    batches = Queue()

    def work(items):
        batches.put(items)
        if "bad" in items:
            raise ConnectionError("refused")

    batcher = Batcher("tests", work)
    for item in ("bad", "good"):
        batcher.note(item)
        assert batches.get(timeout=30) == {item}
    assert "refused" in caplog.text


def test_an_item_from_a_transaction_that_rolls_back_is_dropped():
    batches = Queue()
    batcher = Batcher("tests", batches.put)
    with transaction.atomic():
        batcher.note("undone")
        transaction.set_rollback(True)
    batcher.note("kept")
    assert batches.get(timeout=30) == {"kept"}


def test_a_check_is_queued_off_the_request_and_only_for_a_watched_outcome(org, monkeypatch):
    queued = Queue()

    def send_task(name, arguments, **_):
        queued.put((*arguments, threading.current_thread()))

    monkeypatch.setattr(app, "send_task", send_task)
    org.rule(HOLD_OVER_100)
    alert = new_alert(org)
    receivers.checks_queue({(org.org_id, "CANCEL")})
    assert queued.empty()
    hold(org)
    alert_ids, thread = queued.get(timeout=30)
    assert (alert_ids, thread.name) == ([alert], "alert checks")
