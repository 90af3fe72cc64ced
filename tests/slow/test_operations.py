"""The procedures of docs/deployment.md and docs/maintenance.md, carried out."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from prometheus_client.parser import text_string_to_metric_families

from tests.clients import eventually, expect
from tests.servers import Installation, free_port, stop
from tests.slow.filling import small_org
from tests.slow.services import postgres_program
from tests.slow.traffic import Traffic, stored_decisions

SERVE = ("--workers", "1", "--web-only")
READS = (
    "/rules",
    "/tested-events",
    "/audit/rules",
    "/audit/config",
    "/user-lists",
    "/features",
    "/users",
    "/shadow/stats",
)


def state(org, installation):
    """What the organisation's clients can see."""
    moved = replace(org, url=installation.url)
    seen = {path: moved.ok("GET", path) for path in READS}
    seen["/rules"].pop("evaluator_endpoint")
    seen["key pair"] = expect(moved.http.get("/rules-engine/publickeys"), 200)
    seen["chain"] = json.loads(installation.manage("verify_audit", "--json").stdout)
    return seen


def apart_from_traffic(seen):
    return {name: value for name, value in seen.items() if name not in ("/tested-events", "/shadow/stats")}


def test_a_sqlite_backup_taken_under_load_restores_whole(on_sqlite, tmp_path):
    on_sqlite.serve(*SERVE)
    org = small_org(on_sqlite)
    before = state(org, on_sqlite)
    with Traffic(org, clients=2) as traffic:
        answered = dict(traffic.answered)
        on_sqlite.manage("backup", tmp_path / "copy")
    assert "exists already" in on_sqlite.manage("backup", tmp_path / "copy", check=False).stderr
    with Installation(tmp_path / "copy", DATABASE_URL="", REDIS_URL="") as restored:
        restored.serve(*SERVE)
        after = state(org, restored)
        assert answered.items() <= dict(stored_decisions(restored)).items()
    assert apart_from_traffic(after) == apart_from_traffic(before)


def test_sqlite_moves_to_postgresql_and_a_dump_of_that_restores_whole(on_sqlite, postgres, tmp_path):
    process = on_sqlite.serve(*SERVE)
    org = small_org(on_sqlite)
    before = state(org, on_sqlite)
    stop(process)
    with Installation(on_sqlite.folder, DATABASE_URL=postgres.url, REDIS_URL="") as moved:
        assert "with 1 decisions" in moved.manage("copy_from_sqlite").stdout
        assert "already has data" in moved.manage("copy_from_sqlite", check=False).stderr
        moved.serve(*SERVE)
        assert state(org, moved) == before
        dump = [postgres_program("pg_dump"), "--format=custom", "--file", tmp_path / "dump", moved.env["DATABASE_URL"]]
        subprocess.run(dump, check=True)

    with Installation(on_sqlite.folder, DATABASE_URL=postgres.url, REDIS_URL="") as restored:
        restore = [postgres_program("pg_restore"), "--no-owner", "--dbname", restored.env["DATABASE_URL"]]
        subprocess.run([*restore, tmp_path / "dump"], check=True)
        restored.serve(*SERVE)
        assert state(org, restored) == before
        there = replace(org, url=restored.url)
        assert there.rule("if stat[card.uses] == 1:\n    return !RELEASE") > org.deleted_rule
        later = there.decide({"amount": 500}, effective_at=2, observed_at=2)
        assert (later["outcome_set"], later["evaluation_id"]) == (["HOLD"], 2)


def test_the_secret_key_can_be_changed_and_the_old_one_dropped(on_sqlite, tmp_path):
    process = on_sqlite.serve(*SERVE)
    org = small_org(on_sqlite)
    before, old_key = state(org, on_sqlite), (on_sqlite.folder / "secret_key").read_text()
    stop(process)

    on_sqlite.env["PRECEDENT_SECRET_KEY"] = "n3w-" * 16
    assert "PRECEDENT_OLD_SECRET_KEYS" in on_sqlite.manage("reencrypt_secrets", check=False).stderr
    stop(on_sqlite.serve(*SERVE))
    assert on_sqlite.output().count("under another secret key") == 1
    on_sqlite.env["PRECEDENT_OLD_SECRET_KEYS"] = old_key
    process = on_sqlite.serve(*SERVE)
    org.ok("GET", "/auth/me")  # with a token from before
    assert "not in the backup" in on_sqlite.manage("backup", tmp_path / "midway").stdout
    assert (tmp_path / "midway" / "secret_key").read_text() == old_key
    assert "again: 2" in on_sqlite.manage("reencrypt_secrets").stdout
    stop(process)

    del on_sqlite.env["PRECEDENT_OLD_SECRET_KEYS"]
    on_sqlite.serve(*SERVE)
    expect(org.api.get("/auth/me"), 401)
    assert state(org, on_sqlite) == before
    assert org.decide({"amount": 500})["resolved_outcome"] == "HOLD"
    assert on_sqlite.output().count("under another secret key") == 1

    assert "not in the backup" in on_sqlite.manage("backup", tmp_path / "copy").stdout
    assert [path.name for path in (tmp_path / "copy").iterdir()] == ["precedent.sqlite3"]


def test_a_backup_of_the_wrong_folder_is_refused(on_sqlite, tmp_path):
    for _ in ("with no file", "with the empty one that another command leaves"):
        assert "There is no database at" in on_sqlite.manage("backup", tmp_path / "copy", check=False).stderr
        on_sqlite.manage("export_policy", check=False)
    assert not (tmp_path / "copy").exists()


def test_two_web_servers_and_two_workers_share_one_postgresql_and_redis(on_postgres):
    on_postgres.env["PRECEDENT_METRICS_TOKEN"] = "scrape-me"
    ports = [on_postgres.port, free_port()]
    with ThreadPoolExecutor(2) as threads:  # together, on a database that neither has migrated
        list(threads.map(lambda port: on_postgres.serve("--workers", "2", "--web-only", port=port), ports))
    celery = ("-m", "celery", "--app", "config.celery")
    workers = [
        on_postgres.start(*celery, "worker", "--queues", "jobs,quick", "--concurrency", "1", "--hostname", name)
        for name in ("one", "two")
    ]
    on_postgres.start(*celery, "beat")
    first = on_postgres.new_org(at_once=1)
    second = replace(first, url=f"http://127.0.0.1:{ports[1]}")

    rule = first.rule("return !HOLD")
    second.ok("POST", "/alerts/rules", {"name": "Holds", "outcome": "HOLD", "threshold": 5, "window_seconds": 600})
    for number in range(20):
        with second.client() as second.http:  # a new connection, so that both of its workers count some
            assert second.decide({}, transaction_id=f"T{number}")["resolved_outcome"] == "HOLD"
    del second.http
    assert first.decide({}, transaction_id="T0")["evaluation_status"] == "duplicate"
    assert len(eventually(lambda: first.ok("GET", "/alerts/incidents")["incidents"], seconds=90)) == 1
    first.ok("POST", f"/rules/{rule}/pause")
    assert second.decide({})["resolved_outcome"] is None

    text = second.http.get("/metrics", headers={"Authorization": "Bearer scrape-me"}).text
    (family,) = (each for each in text_string_to_metric_families(text) if each.name == "precedent_decisions")
    assert {sample.labels["matched"]: sample.value for sample in family.samples} == {"true": 20, "false": 1}

    for worker in (None, workers[0]):  # with both workers, and then with the second alone
        if worker:
            stop(worker)
        task = second.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "pass"})["task_id"]
        done = eventually(lambda task=task: first.ok("GET", f"/backtesting/task/{task}")["stored_result"], seconds=90)
        assert done == {"HOLD": 21}
    assert "traceback" not in on_postgres.output().lower()
