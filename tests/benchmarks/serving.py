"""Decisions a second from two workers, on PostgreSQL (DATABASE_URL) unless a row says otherwise.

Machines are noisy, so each row's runs alternate with those of the row that it is compared with. To compare with
ezrules, start tests/benchmarks/peer.sh first.
"""

import argparse
import os
import statistics
import tempfile
from contextlib import contextmanager

import httpx

from tests.benchmarks import load, workload
from tests.benchmarks.memory import largest_megabytes
from tests.clients import PASSWORD, Org
from tests.servers import serving

PEER = "http://127.0.0.1:8890"
FILL = "from tests.benchmarks.ledger_filler import fill; fill({}, {})"
FEATURES = {
    "payments": {"entity_key": "customer.id", "aggregation_type": "count", "window_seconds": 86_400},
    "spend": {
        "entity_key": "customer.id",
        "aggregation_type": "sum",
        "source_field": "amount",
        "window_seconds": 86_400,
    },
    "customers": {
        "entity_key": "device.id",
        "aggregation_type": "count_distinct",
        "source_field": "customer.id",
        "window_seconds": 86_400,
    },
}
WITH_FEATURES = "if stat[e.payments] > 500 or (stat[e.spend] or 0) > 1e6 or stat[e.customers] > 3:\n    return !HOLD"


class Bench:
    def __init__(self, options):
        self.options = options

    @contextmanager
    def precedent(self, rules=50, **variables):
        with (
            tempfile.TemporaryDirectory() as folder,
            serving(folder, "--workers", "2", "--web-only", **variables) as server,
        ):
            server.org = server.new_org(at_once=1)
            server.list_id = load.install_workload(server.org, rules)
            yield server

    def compare(self, name, subject, reference, against, connections=(16, 16)):
        rounds = [
            (subject.run(self.options.seconds, connections[0]), reference.run(self.options.seconds, connections[1]))
            for _ in range(self.options.rounds)
        ]
        own, other = (
            load.Figures(*map(statistics.median, zip(*side, strict=True))) for side in zip(*rounds, strict=True)
        )
        ratio = statistics.median(a.per_second / b.per_second for a, b in rounds)
        errors = sum(a.errors for a, _ in rounds)
        print(
            f"{name:38}{own.per_second:7.0f}/s {own.median_ms:7.2f} ms {own.p99_ms:7.1f} ms p99 {errors:3} errors  "
            f"{ratio:6.2f} x {against} ({other.per_second:.0f}/s, {other.median_ms:.2f} ms)",
            flush=True,
        )

    def against_peer(self, base):
        try:
            httpx.get(f"{PEER}/ping", trust_env=False)
        except httpx.TransportError:
            print("ezrules is not running; comparing SQLite with PostgreSQL only")
            reference, against, best = base, "base", 16
        else:
            peer = Org("peer", "peer@example.com", PASSWORD, {}, PEER)
            if not peer.ok("GET", "/rules")["rules"]:
                load.install_workload(peer, 50)
            reference, against = load.decisions(peer), "ezrules"
            best = max(
                (1, 2, 4, 16), key=lambda connections: reference.run(self.options.seconds, connections).per_second
            )
            self.compare("Base: 50 rules", base, reference, f"ezrules at {best} connections", (16, best))
            self.compare("One connection", base, reference, against, (1, 1))
        with self.precedent(DATABASE_URL="") as server:
            self.compare("SQLite", load.decisions(server.org), reference, against, (16, best))

    def many_rules(self, base):
        with self.precedent(rules=500) as server:
            self.compare("500 rules", load.decisions(server.org), base, "base")

    def long_list(self, base):
        with self.precedent() as server:
            values = server.folder / "values.txt"
            values.write_text("".join(f"other_{n}\n" for n in range(self.options.size - len(workload.BLOCKED_DEVICES))))
            server.manage("import_list", values, "--list", workload.LIST_NAME)
            self.compare(f"A list of {self.options.size:,}", load.decisions(server.org), base, "base")
            read = server.org.ok("GET", f"/user-lists/{server.list_id}")["entries"]
            print(
                f"  a worker's peak, with all {len(read):,} read out: {largest_megabytes(server.process, peak=True)} MB"
            )

    def long_ledger(self, base):
        with self.precedent() as server:
            org, stored = server.org, f"{self.options.size:,} decisions"
            server.manage("shell", "-c", FILL.format(org.org_id, self.options.size))
            self.compare(stored, load.decisions(org), base, "base")
            for name, definition in FEATURES.items():
                feature = org.ok(
                    "POST",
                    "/features",
                    {"name": name, "entity": "e", "feature_name": name, "inclusion_policy": "received", **definition},
                )
                org.ok("POST", f"/features/{feature['feature']['fd_id']}/activate", timeout=900)
            org.rule(WITH_FEATURES)
            self.compare(f"Three features, {stored}", load.decisions(org), base, "base")

    def other_routes(self, base):
        with self.precedent() as server:
            org = server.org
            community = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}"
            rules = [identity_rule(number) for number in range(10)]
            org.http.put(f"{community}/rules", json=rules, headers={"licensekey": org.license_key}).raise_for_status()
            facts = [{"category": "login", "facts": {"ip": f"192.0.2.{n}", "groups": ["staff"]}} for n in range(256)]
            identity = load.Load(org.url, f"{community}/evaluate", "licensekey", org.api_key, facts)
            self.compare("Identity: 10 rules, all logged", identity.warmed(), base, "base")
            data = [{"data": event} for event in workload.events(1000)]
            solver = load.Load(org.url, "/rule/solve/BENCH_0", "Authorization", f"Bearer {org.api_key}", data)
            self.compare("Solver: one rule, not logged", solver.warmed(), base, "base")

    def memory(self, base):
        for minute in range(1, self.options.minutes + 1):
            rate, _, _, errors = base.run(60)
            held = largest_megabytes(self.base_server.process)
            print(f"Minute {minute}: {held} MB, {rate:.0f}/s, {errors} errors", flush=True)


def identity_rule(number):
    conditions = [
        {"factName": "ip", "valueType": "CIDR", "operator": "eq", "value": f"192.0.2.{number * 16}/28"},
        {"factName": "groups", "valueType": "ARRAY", "operator": "overlap", "value": ["staff"]},
    ]
    decisions = {name: {"decision": name} for name in ("onMatch", "onNoMatch", "defaultDecision")}
    fixed = {"category": "login", "createdBy": "benchmark", "enabled": True, "criteria": "all"}
    return {"name": f"Rule {number}", "conditions": conditions, **decisions, **fixed}


def main():
    steps = ("against_peer", "many_rules", "other_routes", "long_list", "long_ledger", "memory")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=steps, default=steps)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--minutes", type=int, default=10, help="of load while memory is watched")
    bench = Bench(parser.parse_args())
    if not os.environ.get("DATABASE_URL"):
        parser.error("Set DATABASE_URL to a PostgreSQL server on which databases may be created.")
    with bench.precedent() as bench.base_server:
        base = load.decisions(bench.base_server.org)
        for step in bench.options.only:
            getattr(bench, step)(base)


if __name__ == "__main__":
    main()
