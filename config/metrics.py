"""Prometheus metrics. Nothing is measured, or even imported, unless the operator has set a token for reading them."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from django.db import DatabaseError
from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from evaluation.failures.services.recording import REFUSAL_CAUSES
from evaluation.pipeline import Variant
from evaluation.signals import decision_stored, failures_counted
from jobs.models import Job
from notifications.outgoing.services.queueing import delivery_backlog

BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)

# No label holds an organisation's own words, which would be unbounded and are not the operator's to see.
DECISIONS = Counter("precedent_decisions", "Decisions stored by the evaluate route", ["matched"])
RULE_FAILURES = Counter("precedent_rule_failures", "Runs of a rule, shadow or rollout that failed", ["variant"])
REFUSED_EVENTS = Counter("precedent_refused_events", "Live events that got no decision", ["cause"])
RESPONSES = Counter("precedent_responses", "Answers by route and status", ["route", "status"])
LATENCY = Histogram("precedent_request_seconds", "Time to answer, by route", ["route"], buckets=BUCKETS)


def count_response(route: str, status: int, seconds: float) -> None:
    RESPONSES.labels(route, status).inc()
    LATENCY.labels(route).observe(seconds)


def exposition() -> bytes:
    """Return the metrics as text: the sums over this server's processes, and the whole installation's backlog."""
    backlog = CollectorRegistry()
    backlog.register(_Backlog())
    requests = REGISTRY
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        requests = CollectorRegistry()
        MultiProcessCollector(requests)  # type: ignore[no-untyped-call]
    return generate_latest(requests) + generate_latest(backlog)


class _Backlog(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        unfinished = Job.unscoped.filter(status__in=Job.UNFINISHED).order_by().values_list("status")
        try:
            found = {status: rest for status, *rest in unfinished.annotate(n=Count("*"), oldest=Min("created_at"))}
            backlog = delivery_backlog()
        except DatabaseError:
            return  # the errors that the other metrics show are what matters now
        jobs = GaugeMetricFamily("precedent_jobs", "Unfinished background jobs", labels=["status"])
        for status in Job.UNFINISHED:
            jobs.add_metric([status], found[status][0] if status in found else 0)
        yield jobs
        waited = (timezone.now() - found["pending"][1]).total_seconds() if "pending" in found else 0
        yield GaugeMetricFamily("precedent_job_wait_seconds", "Age of the oldest job that has not started", waited)
        deliveries = GaugeMetricFamily("precedent_deliveries", "Deliveries that have not arrived", labels=["state"])
        deliveries.add_metric(["pending"], backlog.pending)
        deliveries.add_metric(["failed"], backlog.failed)
        yield deliveries
        yield GaugeMetricFamily("precedent_delivery_wait_seconds", "Longest wait for an attempt", backlog.wait_seconds)


def _count_decision(*, outcome: str | None, **_: Any) -> None:
    DECISIONS.labels("false" if outcome is None else "true").inc()


def _count_failures(*, failures: Mapping[str, int], refusals: Mapping[str, int], **_: Any) -> None:
    for counter, counts in ((RULE_FAILURES, failures), (REFUSED_EVENTS, refusals)):
        for label, count in counts.items():
            counter.labels(label).inc(count)


decision_stored.connect(_count_decision)
failures_counted.connect(_count_failures)
# A series that appeared only with its first failure would show no increase, and raise no alert.
_count_failures(failures=dict.fromkeys(map(str, Variant), 0), refusals=dict.fromkeys(REFUSAL_CAUSES, 0))
