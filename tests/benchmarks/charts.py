"""Time the analytics routes over HTTP on a new installation with a synthetic ledger, and print a table.

It uses PostgreSQL if DATABASE_URL is set, in a database of its own that it drops afterwards.
"""

import argparse
import statistics
import tempfile
import time

from tests.servers import serving

FILL = "from tests.benchmarks.ledger_filler import fill; fill({}, {})"
CHARTS = (
    "transaction-volume",
    "outcomes-distribution",
    "rules/{rule_id}/outcomes-distribution",
    "rule-activity",
    "labels-distribution",
    "labeled-transaction-volume",
)
ROUTES = (*(f"{chart}?aggregation={period}" for chart in CHARTS for period in ("24h", "30d")), "labels-summary")


def milliseconds(org, path):
    started = time.perf_counter()
    org.ok("GET", path, timeout=300)
    return (time.perf_counter() - started) * 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--workers", "1", "--web-only") as installation:
        org = installation.new_org(at_once=1)
        started = time.perf_counter()
        installation.manage("shell", "-c", FILL.format(org.org_id, args.decisions))
        print(f"{args.decisions:,} decisions stored in {time.perf_counter() - started:.0f} s")
        for outcome in ("HOLD", "CANCEL"):
            org.ok("POST", "/settings/rule-quality-pairs", {"outcome": outcome, "label": "FRAUD"})
        busiest = org.ok("GET", "/analytics/rule-activity?aggregation=30d")["most_firing"][0]["r_id"]
        print(f"{'route':56}{'median ms':>10}{'worst ms':>10}")
        for route in (*ROUTES, "rule-quality"):
            times = [milliseconds(org, f"/analytics/{route.format(rule_id=busiest)}") for _ in range(args.repeats)]
            print(f"{route:56}{statistics.median(times):10.0f}{max(times):10.0f}")


if __name__ == "__main__":
    main()
