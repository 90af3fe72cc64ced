"""Times graphs and graph features over a synthetic ledger in which nearly every event shares one entity.

It makes an installation of its own, on PostgreSQL if DATABASE_URL is set.
"""

import argparse
import hashlib
import os
import random
import statistics
import tempfile
import time
import uuid
from datetime import UTC, datetime, timedelta

import django

from tests.clients import expect
from tests.servers import serving

REPEATS = 20
DAYS = 30
TARGET_MS = 200
FIELDS = {"user": "user", "card": "card", "device": "device", "gateway": "gateway"}
SHARED = "gateway-1"
COLUMNS = (
    "org_id, transaction_id, event_version, effective_at, observed_at, decided_at, is_terminal, is_current,"
    " is_imported, policy_version, payload, digest, results"
)


def payload(pick, users):
    """A user has about ten events and two cards, and shares a device with one other user."""
    user = pick.randrange(users)
    gateway = SHARED if pick.random() < 0.99 else "gateway-2"
    return {"user": f"u{user}", "card": f"c{user}-{pick.randrange(2)}", "device": f"d{user // 2}", "gateway": gateway}


def fill(org_id, count, users):
    from django.db import connection

    from core.db.bulk import batched, rows_insert
    from core.storable_json import write_json
    from evaluation.models import Decision

    pick, start = random.Random(17), datetime.now(UTC) - timedelta(days=DAYS)
    times = (connection.ops.adapt_datetimefield_value(start + timedelta(days=DAYS * n / count)) for n in range(count))
    rows = (
        (org_id, f"synthetic-{n}", 1, at, at, at, False, True, False, 1, write_json(payload(pick, users)), "", "[]")
        for n, at in enumerate(times)
    )
    for batch in batched(rows, 20_000):
        rows_insert(Decision, COLUMNS.split(", "), batch)
    ids = Decision.objects.for_org(org_id).order_by("id").values_list("id", flat=True)
    return range(ids.first(), ids.last() + 1)


def link(org):
    """Set the graph fields, and wait until the job has linked the ledger."""
    from django.db import connection

    from rules.models import EntityKey

    fields = [{"field_path": path, "entity_type": entity_type} for path, entity_type in FIELDS.items()]
    started = time.perf_counter()
    org.ok("PUT", "/settings/graph-fields", {"fields": fields})
    org.eventually(lambda: not EntityKey.graph_fields.for_org(org.org_id).filter(is_complete=False).exists(), 3600)
    print(f"Linked by {len(fields)} fields in {time.perf_counter() - started:.1f} s.")
    if connection.vendor == "postgresql":  # what autovacuum would have done while the ledger grew
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE evaluation_decision, evaluation_mention")


def measure(title, call):
    """Print the median and the slowest of the calls, and return the slowest."""
    call()
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        call()
        times.append((time.perf_counter() - started) * 1000)
    print(f"{statistics.median(times):7.1f} ms {max(times):7.1f} ms  {title}")
    return max(times)


def measure_graphs(org, ids, pick):
    def graph(**params):
        body = org.ok("GET", f"/tested-events/{pick.choice(ids)}/graph", params=params)
        assert body["event_count"] >= body["max_events"] - 1

    shared = {"expand_entity_type": "gateway", "expand_entity_value_hash": hashlib.sha256(SHARED.encode()).hexdigest()}
    return max(
        measure("a graph of 25 events", graph),
        measure("a graph of 100 events and 5 hops", lambda: graph(max_events=100, max_hops=5)),
        measure("the shared entity's newest 100 events", lambda: graph(max_events=100, **shared)),
    )


def measure_feature(org, title, types, send):
    name = f"cards_{len(types)}"
    definition = {"name": name, "entity": "user", "feature_name": name, "entity_key": "user", "feature_kind": "graph"}
    definition |= {"aggregation_type": "graph_distinct_count", "inclusion_policy": "received"}
    config = {"target_entity": "card", "allowed_entity_types": types}
    created = org.ok("POST", "/features", {**definition, "window_seconds": DAYS * 86_400, "graph_config": config})
    org.ok("POST", f"/features/{created['feature']['fd_id']}/activate")
    rule_id = org.rule(f"if stat[user.{name}] > 3:\n    return !HOLD")
    failed = []
    measure(title, lambda: failed.append(bool(send().get("rule_errors"))))
    print(f"{'':23}{sum(failed)} of {len(failed)} were over the feature's limit")
    org.ok("POST", f"/rules/{rule_id}/pause")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    count, pick = parser.parse_args().decisions, random.Random(3)
    users = max(count // 10, 1)
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--workers", "1") as installation:
        os.environ.update(installation.env)
        django.setup()
        org = installation.new_org(at_once=1)
        ids = fill(org.org_id, count, users)
        link(org)
        org.ok("PUT", "/settings/safety", {"on_rule_error": "skip"})

        def send():
            now = datetime.now(UTC).isoformat()
            return expect(org.evaluate(payload(pick, users), transaction_id=uuid.uuid4().hex, effective_at=now))

        print(f"At {count:,} decisions, the median and the slowest of {REPEATS}:")
        slowest = measure_graphs(org, ids, pick)
        measure("a decision with links, and no feature", send)
        measure_feature(org, "a decision with a graph feature", ["user", "card", "device"], send)
        measure_feature(org, "the same, through the shared entity", list(FIELDS.values()), send)
    print(f"The slowest graph is {'under' if slowest < TARGET_MS else 'NOT under'} the target of {TARGET_MS} ms.")


if __name__ == "__main__":
    main()
