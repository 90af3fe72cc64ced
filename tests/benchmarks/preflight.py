"""How long a promotion takes with its preflight, on a large ledger and with 50 rules.

    python -m tests.benchmarks.preflight [--decisions 1000000]

It makes an installation of its own, with synthetic decisions, on PostgreSQL and Redis if their URLs are set.
"""

import argparse
import os
import statistics
import tempfile
import time
from datetime import timedelta

import django

from tests.benchmarks import workload
from tests.servers import Installation

ROUNDS = 7
TARGET_MS = 200
SERVED = {"payments": "count", "spend": "sum", "largest": "max"}
UNUSED = {"average": "avg"}
PROMOTED = {
    "reads no feature": "if $amount > 500:\n    return !HOLD",
    "reads a feature that is served": "if stat[customer.spend] > 5000:\n    return !HOLD",
    "reads a new feature": "if stat[customer.average] > 5000:\n    return !HOLD",
    "fails on every event": "if $amuont > 500:\n    return !HOLD",
}


def serve_features(actor):
    """Put three features into service, and decide enough events that the newest all have their values."""
    from django.utils import timezone

    from evaluation.preflight.trying import DECISIONS
    from evaluation.services.decisions import Event, events_decide
    from rules.services.features import feature_activate, feature_create
    from rules.services.lifecycle import rule_promote
    from rules.services.rules import rule_create

    shared = {"entity": "customer", "entity_key": "customer.id", "source_field": "amount", "window_seconds": 86_400}
    for name, aggregation in (SERVED | UNUSED).items():
        own = {"name": name, "feature_name": name, "aggregation_type": aggregation}
        feature_activate(actor, feature_create(actor, **own, **shared, inclusion_policy="received", empty_value=0).pk)
    for name in SERVED:
        logic = f"if stat[customer.{name}] > 100000:\n    return !HOLD"
        rule_promote(actor, rule_create(actor, name=name, description="", logic=logic).pk)
    start = timezone.now() - timedelta(seconds=DECISIONS)
    times = (start + timedelta(seconds=n) for n in range(DECISIONS))
    events = [Event(f"live-{at}", data, at, at) for data, at in zip(workload.events(DECISIONS), times, strict=True)]
    list(events_decide(actor.org_id, events))


def promotion(actor, logic):
    """Return the milliseconds that one promotion took, and its preflight's result."""
    from rules.services.lifecycle import rule_delete, rule_promote
    from rules.services.preflight import preflight
    from rules.services.rules import rule_create

    rule = rule_create(actor, name="PROMOTED", description="", logic=logic)
    started = time.perf_counter()
    with preflight(actor) as run:
        rule_promote(actor, rule.pk)
    taken = 1000 * (time.perf_counter() - started)
    rule_delete(actor, rule.pk)
    return taken, run.result


def measure(installation, count):
    from core.actor import Actor
    from tests.benchmarks.ledger_filler import fill

    installation.manage("migrate")
    actor = Actor.for_command(installation.new_org(1).org_id, "benchmark")
    fill(actor.org_id, count, rule_count=50 - len(SERVED))
    serve_features(actor)
    print(f"{count:,} decisions, {ROUNDS} rounds; the target is {TARGET_MS} ms")
    print(f"{'the promoted rule':32}  checked  would fail     median    slowest")
    for case, logic in PROMOTED.items():
        times, results = zip(*(promotion(actor, logic) for _ in range(ROUNDS)), strict=True)
        checked, failing = min(each.checked for each in results), results[-1].would_fail
        print(f"{case:32}  {checked:7}  {failing:10}  {statistics.median(times):6.0f} ms  {max(times):6.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as installation:
        os.environ.update(installation.env)
        django.setup()
        measure(installation, options.decisions)


if __name__ == "__main__":
    main()
