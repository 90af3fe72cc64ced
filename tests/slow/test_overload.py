"""Live decisions while an entity's turn is held, a client leaves, or a worker is killed in a burst."""

import itertools
import json
import os
import signal
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from threading import Event

import httpx
import psycopg
import pytest

from evaluation.turns import turn_of
from tests.clients import eventually, expect
from tests.evaluation.test_bursts import count_by, counts_seen, event, send_all
from tests.servers import serving, web_workers


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").url if request.param == "postgresql" else ""
    variables = {"DATABASE_URL": url, "REDIS_URL": "", "PRECEDENT_DECISION_WAIT_SECONDS": "3"}
    with serving(tmp_path_factory.mktemp("overload"), "--workers", "2", "--web-only", **variables) as installation:
        yield installation
    assert "traceback" not in installation.output().lower(), installation.output()[-5000:]


@pytest.fixture
def org(server):
    org = server.new_org(at_once=4)
    count_by(org, "card")
    return org


@contextmanager
def turn_held(server, org, card):
    """As a worker would that has stopped in the middle of a decision."""
    if not (url := server.env["DATABASE_URL"]):
        with closing(sqlite3.connect(server.folder / "precedent.sqlite3", timeout=30)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield
        return
    with psycopg.connect(url) as database:
        (key_id,) = database.execute("SELECT id FROM rules_entitykey WHERE org_id = %s", [org.org_id]).fetchone()
        database.execute("SELECT pg_advisory_xact_lock(%s)", [turn_of(key_id, f"s{card}")])
        yield


def stored(org):
    return sorted(item["transaction_id"] for item in org.ok("GET", "/tested-events?limit=200")["events"])


def test_a_decision_that_waits_too_long_is_503_and_other_entities_do_not_wait(server, org):
    others = [event(f"other{n}", card=n) for n in range(8)] if server.env["DATABASE_URL"] else []
    with turn_held(server, org, "held"):
        answers = send_all(org, "/evaluate", [*(event(card="held") for _ in range(150)), *others])
        batch = send_all(org, "/evaluate/batch", [{"events": [event(card="held")] * 2}])
    assert {(each.status_code, each.headers.get("Retry-After")) for each in answers[:150] + batch} == {(503, "1")}
    assert stored(org) == [expect(answer)["transaction_id"] for answer in answers[150:]]
    assert counts_seen(org, [org.decide({"card": "held"})], "card") == [0]
    assert "Service Unavailable: api/v2/evaluate" in server.output()


def test_an_event_whose_client_has_left_is_not_decided(server, org):
    body = json.dumps(event("left", card="held"))
    head = (
        f"POST /api/v2/evaluate HTTP/1.1\r\nHost: localhost\r\nX-API-Key: {org.api_key}\r\nContent-Length: {len(body)}"
    )
    with ThreadPoolExecutor(1) as threads:
        with turn_held(server, org, "held"):
            with socket.create_connection(("127.0.0.1", server.port), timeout=0.5) as client:
                client.sendall(f"{head}\r\n\r\n{body}".encode())
                with pytest.raises(TimeoutError):
                    client.recv(1)
            patient = threads.submit(org.decide, {"card": "held"}, transaction_id="stayed")
            Event().wait(1)
        patient.result()
    Event().wait(0.5)  # time enough for the other to be decided, if it were still waiting
    assert stored(org) == ["stayed"]


def test_each_count_is_seen_once_though_workers_are_killed_in_the_burst(server, org):
    answers, numbers, is_over = [], itertools.count(), Event()

    def pay_until_it_is_over():
        while not is_over.is_set():
            name = f"T{next(numbers)}"
            while True:  # a client that gets no answer sends the same event again
                with suppress(httpx.TransportError):
                    if (answer := org.evaluate({"card": "c"}, transaction_id=name)).status_code != 503:
                        answers.append(expect(answer))
                        break
                Event().wait(0.1)

    with ThreadPoolExecutor(8) as threads:
        clients = [threads.submit(pay_until_it_is_over) for _ in range(8)]
        try:
            for kills in (True, True, False):
                goal = len(answers) + 80
                eventually(lambda goal=goal: len(answers) > goal)
                if kills:
                    os.kill(web_workers(server.process)[0], signal.SIGKILL)
        finally:
            is_over.set()
        for client in clients:
            client.result()
    assert org.ok("GET", "/tested-events?limit=1")["total"] == len(answers)
    in_order = sorted(answers, key=lambda answer: answer["evaluation_id"])
    assert counts_seen(org, in_order, "card") == list(range(len(answers)))
