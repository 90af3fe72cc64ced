"""A decision's latency beside a busy entity, and beside another organisation that floods the server.

    python -m tests.benchmarks.live [--only busy_entity neighbours] [--events 50000]

It makes an installation of its own, with two workers, on PostgreSQL if DATABASE_URL is set.
"""

import argparse
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from tests.benchmarks import load, workload
from tests.benchmarks.memory import largest_megabytes
from tests.servers import serving

AGGREGATIONS = ("count", "sum", "avg", "min", "max", "stddev", "count_distinct")
DAY = 86_400
SLOW_RULE = "if sum(n * $amount for n in range(50000)) < 0:\n    return !HOLD"


def payments(org, card):
    bodies = [
        {"transaction_id": "<ID>", "effective_at": "<NOW>", "event_data": {"card": card, "amount": n}}
        for n in (5, 70.5)
    ]
    return load.Load(org.url, "/api/v2/evaluate", "X-API-Key", org.api_key, bodies)


def compared(own, other):
    medians = f"{own.median_ms:6.2f} ms against {other.median_ms:5.2f} ms"
    return f"{medians} {own.median_ms / other.median_ms:5.2f} x, p99 {own.p99_ms:.0f} ms, {own.errors} errors"


def busy_entity(server, options):
    """The window is full of one card's payments, and they go on leaving it while it is measured."""
    org, file, pick, now = server.new_org(at_once=1), server.folder / "history.csv", random.Random(5), time.time()
    times = (now - DAY + DAY * n / options.events for n in range(options.events))
    rows = (f"h{n},{at:.0f},busy,{pick.lognormvariate(5, 1.2):.2f}\n" for n, at in enumerate(times))
    file.write_text("id,time,card,amount\n" + "".join(rows))
    server.manage("import_events", file, "--org", org.name, "--id-column", "id", "--time-column", "time")
    print(f"Median latency with {options.events:,} events in the window, against a new card")
    for policy in ("received", "previous_events"):
        for aggregation in AGGREGATIONS:
            name = f"{aggregation}_{policy}"
            org.feature(name, aggregation, source_field="amount", window_seconds=DAY, inclusion_policy=policy)
            rule = org.rule(f"if (stat[card.{name}] or 0) < 0:\n    return !HOLD")
            started = time.perf_counter()
            org.decide({"card": "busy", "amount": 1}, effective_at=time.time())
            first = time.perf_counter() - started
            busy, new = (payments(org, card).run(options.seconds, 1) for card in ("busy", "<ID>"))
            print(f"  {name:32}{compared(busy, new)}; the first took {first:.2f} s", flush=True)
            org.ok("POST", f"/rules/{rule}/pause")
    print(f"  a worker's peak: {largest_megabytes(server.process, peak=True)} MB")


def neighbours(server, options):
    quiet, flooding, slow = (server.new_org(at_once=3) for _ in range(3))
    for org in (quiet, flooding):
        load.install_workload(org, 50)
    slow.rule(SLOW_RULE)
    measured, single = load.decisions(quiet), load.decisions(flooding)
    events = [
        {"transaction_id": f"<ID>-{n}", "effective_at": "<NOW>", "event_data": e}
        for n, e in enumerate(workload.events(100))
    ]
    floods = {
        "single events": single,
        "batches of 100": single._replace(path="/api/v2/evaluate/batch", bodies=[{"events": events}]),
        "a slow rule": payments(slow, "c"),
    }
    print("One organisation's median latency while another sends over 64 connections")
    for name, flood in floods.items():
        alone = measured.run(options.seconds, 1)
        with ThreadPoolExecutor(1) as threads:
            flooded = threads.submit(flood.run, options.seconds + 2, 64)
            time.sleep(1)
            beside = measured.run(options.seconds, 1)
        rate = flooded.result().per_second
        print(f"  {name:16}{compared(beside, alone)}; the flood got {rate:.0f} answers a second", flush=True)
        time.sleep(1)


def main():
    steps = {step.__name__: step for step in (busy_entity, neighbours)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=steps, default=steps)
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--seconds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--workers", "2", "--web-only") as server:
        for name in options.only:
            steps[name](server, options)


if __name__ == "__main__":
    main()
