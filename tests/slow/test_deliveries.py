"""Every event arrives, whatever is killed or stopped on the way."""

import contextlib
import os
import signal

import pytest

from tests.clients import eventually
from tests.receivers import Receiver, hang, trusting_receivers
from tests.servers import descendants, running


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


def start(installation, receiver):
    installation.env |= trusting_receivers() | {"PRECEDENT_METRICS_TOKEN": "token"}
    process = installation.serve("--workers", "1", "--job-workers", "1")
    org = installation.new_org(at_once=1)
    receiver.subscribe(org)
    return process, org


def decide(org, prefix, count=5):
    return [org.decide({}, transaction_id=f"{prefix}{number}")["transaction_id"] for number in range(count)]


def metric(org, name):
    lines = org.http.get("/metrics", headers={"Authorization": "Bearer token"}).text.splitlines()
    return next(float(line.split()[-1]) for line in lines if line.startswith(name))


def pending(org):
    return metric(org, 'precedent_deliveries{state="pending"}')


def kill(process, *marks):
    victims = [pid for pid, command in descendants(process.pid).items() if any(mark in command for mark in marks)]
    assert victims
    for pid in victims:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    eventually(lambda: not running(victims))


def test_deliveries_in_progress_are_made_again_after_their_worker_is_killed(on_either, receiver):
    process, org = start(on_either, receiver)
    receiver.answers += [hang] * 5
    cut_off = decide(org, "a")
    eventually(lambda: len(receiver.requests) == 5, seconds=200)
    kill(process, "quick@", " deliver")
    later = decide(org, "b")
    eventually(lambda: receiver.transactions() == sorted(cut_off * 2 + later), seconds=200)

    kill(process, " deliver")  # this time, its worker must restart it
    last = decide(org, "c")
    eventually(lambda: set(last) <= set(receiver.transactions()), seconds=200)
    eventually(lambda: pending(org) == 0)
    assert "traceback" not in on_either.output().lower()


def test_events_arrive_despite_outages_of_redis_the_receiver_and_postgresql(on_postgres, receiver, redis, postgres):
    _, org = start(on_postgres, receiver)
    redis.stop()
    try:
        sent = decide(org, "a")
        eventually(lambda: receiver.transactions() == sent, seconds=200)
    finally:
        redis.start()

    with Receiver() as down:
        down.is_up = False
        down.subscribe(org, "down")
        missed = decide(org, "b")
        eventually(lambda: down.connections >= 5 and receiver.transactions() == sent + missed and pending(org) == 5)
        postgres.stop()
        try:
            eventually(lambda: "deliveries will wait" in on_postgres.output())
        finally:
            postgres.start()
        down.is_up = True
        eventually(lambda: sorted(set(down.transactions("down"))) == missed, seconds=200)
    assert "sender ended" not in on_postgres.output()
