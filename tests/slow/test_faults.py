"""Faults in real processes, under load."""

import contextlib
import os
import signal
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.clients import eventually, expect, together
from tests.servers import descendants, running, web_workers
from tests.slow.traffic import Traffic

LARGE = "if $amount > 100:\n    return !HOLD"


def start(installation, *options):
    process = installation.serve("--workers", "2", *options)
    org = installation.new_org(at_once=1)
    org.rule(LARGE)
    return process, org


def post(client, name):
    return client.post(
        "/api/v2/evaluate", json={"transaction_id": name, "effective_at": 1, "event_data": {"amount": 500}}
    )


def test_no_answered_decision_is_lost_or_doubled_when_a_worker_and_then_everything_is_killed(on_either):
    process, org = start(on_either, "--web-only")
    with Traffic(org) as traffic:
        victim = web_workers(process)[0]
        os.kill(victim, signal.SIGKILL)
        eventually(lambda: len(set(web_workers(process)) - {victim}) == 2)
        traffic.wait_for_answers()

        everything = [process.pid, *descendants(process.pid)]
        for pid in everything:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        eventually(lambda: not running(everything))
        on_either.serve("--workers", "2", "--web-only")
        traffic.wait_for_answers()
    assert traffic.unanswered and set(traffic.statuses) == {200}
    traffic.check_ledger(on_either)


def test_a_postgresql_crash_gives_503s_and_then_recovery_without_a_restart(on_postgres, postgres):
    process, org = start(on_postgres, "--web-only")
    workers = web_workers(process)
    with Traffic(org) as traffic:
        postgres.stop()
        try:
            eventually(lambda: traffic.statuses.count(503) >= 30)
            assert "database" in expect(org.evaluate({"amount": 1}), 503)["detail"]
            statuses = [org.http.get(path).status_code for path in ("/ready", "/rules-engine/healthz", "/ping")]
            assert statuses == [503, 503, 200]
        finally:
            postgres.start()
        traffic.wait_for_answers(300)
    assert set(traffic.statuses) == {200, 503}
    assert web_workers(process) == workers
    assert org.http.get("/ready").status_code == 200
    traffic.check_ledger(on_postgres)


def test_decisions_go_on_without_redis_and_background_work_catches_up(on_postgres, redis):
    _, org = start(on_postgres)
    with Traffic(org) as traffic:
        redis.stop()
        try:
            org.ok("POST", "/alerts/rules", {"name": "Holds", "outcome": "HOLD", "threshold": 1, "window_seconds": 600})
            task = org.ok("POST", "/backtesting", {"r_id": org.rule("pass"), "new_rule_logic": LARGE})["task_id"]
            traffic.wait_for_answers(1000)
        finally:
            redis.start()
    assert (traffic.unanswered, set(traffic.statuses)) == ([], {200})
    eventually(lambda: org.ok("GET", f"/backtesting/task/{task}")["status"] == "SUCCESS", seconds=120)
    assert len(eventually(lambda: org.ok("GET", "/alerts/incidents")["incidents"], seconds=120)) == 1


def test_one_transaction_from_32_clients_at_once_is_stored_once(on_either):
    _, org = start(on_either, "--web-only")
    for name in "ABC":
        answers = together(org, 32, lambda client, _, name=name: expect(post(client, name), 200))
        assert Counter(answer["evaluation_status"] for answer in answers) == {"new": 1, "duplicate": 31}
        assert len({answer["evaluation_id"] for answer in answers}) == 1
    assert org.ok("GET", "/tested-events")["total"] == 3


def test_200_clients_stay_within_the_bound_on_database_connections(on_postgres, postgres, settings):
    _, org = start(on_postgres, "--web-only")

    def ask(client, number):
        return [(post(client, f"T{number}-{n}").status_code, client.get("/ready").status_code) for n in range(5)]

    assert {pair for pairs in together(org, 200, ask) for pair in pairs} == {(200, 200)}
    with psycopg.connect(postgres.url) as connection:
        # Sessions are counted from the start, so that connections which came and went would show too.
        query = "SELECT numbackends, sessions FROM pg_stat_database WHERE datname = %s"
        open_now, ever_opened = connection.execute(query, [on_postgres.key]).fetchone()
    bound = 2 * (settings.DECISION_THREADS + settings.WEB_THREADS + 2)
    assert 2 <= open_now <= bound
    assert ever_opened <= bound + 10  # migrating and creating the organisation


def test_sigterm_finishes_the_requests_in_flight(on_postgres):
    process, org = start(on_postgres, "--web-only")
    with ThreadPoolExecutor(1) as threads:
        with psycopg.connect(on_postgres.env["DATABASE_URL"]) as blocker:
            blocker.execute("LOCK TABLE evaluation_decision")
            in_flight = threads.submit(org.evaluate, {"amount": 500})
            eventually(lambda: blocker.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
            process.send_signal(signal.SIGTERM)
            with pytest.raises(TimeoutError):
                in_flight.result(timeout=2)
        assert expect(in_flight.result(), 200)["resolved_outcome"] == "HOLD"
    assert process.wait(30) == 0


def test_an_endless_body_is_refused_without_being_read(on_sqlite):
    _, org = start(on_sqlite, "--web-only")
    head = "POST /api/v2/evaluate HTTP/1.1\r\nHost: localhost\r\n{}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", on_sqlite.port), timeout=10) as connection:
        connection.sendall(head.format(f"Content-Length: {10**12}").encode())
        assert connection.recv(12) == b"HTTP/1.1 413"
    with socket.create_connection(("127.0.0.1", on_sqlite.port), timeout=10) as connection:
        connection.sendall(head.format("Transfer-Encoding: chunked").encode())
        with pytest.raises(ConnectionError):
            for _ in range(2000):
                connection.sendall(b"10000\r\n" + b"x" * 0x10000 + b"\r\n")
    nested = org.http.post("/api/v2/evaluate", content=b'{"a":' * 200_000, headers={"X-API-Key": org.api_key})
    assert "nested" in expect(nested, 422)["detail"][0]["msg"]
