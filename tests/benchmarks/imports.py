"""Time the import and export commands on a new installation with synthetic files, and print a table.

It uses PostgreSQL if DATABASE_URL is set, in a database of its own that it drops afterwards. Times include the
command's start-up. With --live, a server answers a steady stream of decisions meanwhile, and their waits are shown.
"""

import argparse
import csv
import os
import random
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks import workload
from tests.servers import Installation

RULES = "from tests.benchmarks.ledger_filler import fill; fill({}, 0)"
COUNT = """
from accounts.actor import Actor
from rules.services import features, lifecycle, rules
actor = Actor.for_command({}, "benchmark")
uses = features.feature_create(
    actor, name="Uses", entity="all", feature_name="uses", entity_key="currency", aggregation_type="count",
    window_seconds=7776000,
)
features.feature_activate(actor, uses.pk)
logic = "if stat[all.uses] < 0:\\n    return !HOLD"
lifecycle.rule_promote(actor, rules.rule_create(actor, name="BUSY", description="benchmark", logic=logic).pk)
"""
CASES = ("events", "dry-run", "labelled", "labels", "one-entity", "export", "list")
EVENTS = ("--id-column", "id", "--time-column", "time")
START = 1_772_366_400


def flat(event, prefix=""):
    for key, value in event.items():
        yield from flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def write(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def event_rows(count, prefix):
    pool = [dict(flat(event)) for event in workload.events(min(count, 5000))]
    yield ["id", "time", "label", *pool[0]]
    for n in range(count):
        yield [f"{prefix}-{n}", START + n, "GOOD" if n % 20 else "FRAUD", *pool[n % len(pool)].values()]


class Bench:
    def __init__(self, installation, live):
        self.installation, self.live = installation, live
        self.org = installation.new_org(at_once=1)
        installation.manage("shell", "-c", RULES.format(self.org.org_id))

    def events(self, count, prefix):
        return write(self.installation.folder / f"{prefix}.csv", event_rows(count, prefix))

    def time(self, title, count, *arguments):
        started = time.perf_counter()
        with self._deciding() as waits:
            process = self.installation.start("manage.py", *map(str, arguments), "--org", self.org.name)
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, self.installation.output()[-2000:]
        seconds, processor = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
        line = (
            f"{title:28}{count:10,}{seconds:9.1f}{processor:9.1f}{count / seconds:9,.0f}{usage.ru_maxrss / 1024:7.0f}"
        )
        waits.sort()
        shares = (0.5, 0.99, 1) if waits else ()
        print(line + "".join(f"{waits[int(share * (len(waits) - 1))] * 1000:8.0f}" for share in shares), flush=True)

    @contextmanager
    def _deciding(self):
        waits, done, (event,) = [], threading.Event(), workload.events(1)

        def decide():
            while self.live and not done.wait(0.02):
                started = time.perf_counter()
                self.org.decide(event)
                waits.append(time.perf_counter() - started)

        thread = threading.Thread(target=decide)
        thread.start()
        try:
            yield waits
        finally:
            done.set()
            thread.join()


def run(bench, cases, rows, values):
    folder = bench.installation.folder
    bench.time("start-up alone", 0, "export_decisions", "--until", "1970-01-02")
    if "events" in cases:
        for count in (rows // 10, rows):
            bench.time("import_events", count, "import_events", bench.events(count, f"e{count}"), *EVENTS)
    if "dry-run" in cases:
        bench.time("  --dry-run", rows, "import_events", bench.events(rows, "dry"), *EVENTS, "--dry-run")
    if "labelled" in cases or "labels" in cases:
        file = bench.events(rows, "l")
        bench.time("  every row labelled", rows, "import_events", file, *EVENTS, "--label-column", "label")
    if "labels" in cases:
        file = write(folder / "labels.csv", ([f"l-{n}", "FRAUD"] for n in range(rows)))
        bench.time("import_labels", rows, "import_labels", file)
    if "export" in cases:
        for name in ("out.jsonl", "out.csv"):
            stored = bench.installation.manage("shell", "-v0", "-c", "print(Decision.unscoped.count())").stdout
            bench.time(f"export_decisions, {name[4:]}", int(stored), "export_decisions", "--output", folder / name)
    if "list" in cases:
        for count in (values // 10, values):
            pick = random.Random(5)
            file = write(folder / "list.txt", ([f"{pick.getrandbits(64):x}.example"] for _ in range(count)))
            bench.time("import_list", count, "import_list", file, "--list", f"L{count}")
        bench.time("  --replace, unchanged", values, "import_list", file, "--list", f"L{values}", "--replace")
    if "one-entity" in cases:
        bench.live = False
        for count in (rows // 10, rows):
            bench.org = bench.installation.new_org(at_once=1)
            bench.installation.manage("shell", "-c", f"{RULES}{COUNT}".format(bench.org.org_id, bench.org.org_id))
            bench.time("events, counting one entity", count, "import_events", bench.events(count, "one"), *EVENTS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--values", type=int, default=1_000_000)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--live", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder)) as installation:
        if args.live:
            installation.serve("--workers", "1", "--web-only")
        else:
            installation.manage("migrate")
        waits = f"{'p50 ms':>8}{'p99 ms':>8}{'max ms':>8}" if args.live else ""
        print(f"{'':28}{'rows':>10}{'wall s':>9}{'cpu s':>9}{'rows/s':>9}{'MiB':>7}{waits}")
        run(Bench(installation, args.live), args.only, args.rows, args.values)


if __name__ == "__main__":
    main()
