"""A backtest on real workers, against a bare loop that reads and decodes the same rows.

    python -m tests.benchmarks.backtest [--decisions 1000000] [--feature received] [--workers 1]

It makes an installation of its own, with synthetic decisions, on PostgreSQL and Redis if their URLs are set.
"""

import argparse
import json
import os
import tempfile
import time

import django

from tests.benchmarks.memory import largest_megabytes
from tests.servers import Installation, stop

ROUNDS = 2
BATCH = 10_000
STORED = 'if $amount > 900 and $country == "US":\n    return !HOLD'
PROPOSED = "if $amount > 500 and $customer.age_days < 90:\n    return !HOLD"
WITH_FEATURE = "if $amount > 500 and stat[customer.{}] > 2:\n    return !HOLD"


def add_feature(actor, policy):
    from rules.services.features import feature_activate, feature_create

    names = {"name": "Payments", "entity": "customer", "feature_name": policy, "entity_key": "customer.id"}
    feature = feature_create(actor, **names, aggregation_type="count", window_seconds=86_400, inclusion_policy=policy)
    started = time.perf_counter()
    feature_activate(actor, feature.pk)
    print(f"Activating the feature took {time.perf_counter() - started:.1f} s")


def bare_loop(org_id):
    from evaluation.models import Decision

    started = time.perf_counter()
    for payload in Decision.objects.for_org(org_id).order_by().values_list("payload", flat=True).iterator(BATCH):
        json.loads(payload)
    return time.perf_counter() - started


def backtest(actor, rule_id, logic, count):
    """Seconds from the request to the result."""
    from analytics.services.backtests import backtest_start

    job = backtest_start(actor, rule_id, logic=logic)
    while not job.is_finished:
        time.sleep(0.2)
        job.refresh_from_db()
    assert job.result and job.result["eligible_records"] == count, job.error or job.result
    return (job.completed_at - job.created_at).total_seconds()


def measure(installation, count, policies, workers):
    from config.celery import JOB_QUEUE
    from config.management.commands.serve import worker_command
    from core.actor import Actor
    from rules.services.rules import rule_create
    from tests.benchmarks.ledger_filler import fill

    installation.manage("migrate")
    actor = Actor.for_command(installation.new_org(1).org_id, "benchmark")
    fill(actor.org_id, count, days=29)  # so that none leaves a backtest's 30 days while this runs
    rule = rule_create(actor, name="BENCHMARK", description="", logic=STORED)
    print(f"{count:,} decisions, best of {ROUNDS}")
    for policy in (None, *policies):
        if policy:
            add_feature(actor, policy)
        logic = WITH_FEATURE.format(policy) if policy else PROPOSED
        print(f"Reading a 24-hour count, {policy}" if policy else "Reading fields")
        print("workers  bare loop  backtest  ratio  peak memory")
        for processes in workers:
            worker = installation.start(*worker_command(JOB_QUEUE, processes)[1:])
            rounds = [(bare_loop(actor.org_id), backtest(actor, rule.pk, logic, count)) for _ in range(ROUNDS)]
            bare, taken = map(min, zip(*rounds, strict=True))
            peak = largest_megabytes(worker, peak=True)
            print(f"{processes:7}  {bare:7.2f} s  {taken:6.2f} s  {taken / bare:5.2f}  {peak:8} MB", flush=True)
            stop(worker)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--decisions", type=int, default=1_000_000)
    policies = ("received", "previous_events")
    parser.add_argument(
        "--feature", nargs="*", choices=policies, default=policies, help="the count's inclusion policies"
    )
    parser.add_argument("--workers", nargs="+", type=int, default=(1, 2))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as installation:
        os.environ.update(installation.env)
        django.setup()
        measure(installation, options.decisions, options.feature, options.workers)


if __name__ == "__main__":
    main()
