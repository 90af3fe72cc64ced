"""Fills an organisation's ledger with synthetic decisions of the reference workload, far faster than serving them.

A pool of events is decided by the real pipeline, and the pool is then repeated under new transaction ids and times.
The rows go straight into the tables, so use it only on a database that nothing else is writing decisions to.

It needs Django set up: from another process, call `fill` through `manage.py shell -c`.
"""

import hashlib
import random
from datetime import timedelta

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import Max
from django.utils import timezone

from core.actor import Actor
from core.db.bulk import batched, rows_insert
from core.storable_json import canonical_json, write_json
from evaluation.labels.services.catalogue import labels_create
from evaluation.models import Decision, Hit, Label, Marking
from evaluation.pipeline import cast, policy_run
from rules.models import Rule
from rules.services import lifecycle, lists, rules
from rules.services.policy_cache import current_policy
from tests.benchmarks import workload

POOL = 20_000
BATCH = 20_000
# The share of labelled decisions that are FRAUD rather than GOOD, by whether any rule matched.
FRAUD_SHARE = {True: 0.4, False: 0.02}

COLUMNS = {
    Decision: "id, org_id, transaction_id, event_version, effective_at, observed_at, decided_at, is_terminal,"
    " is_current, is_imported, policy_version, payload, digest, results, resolved_outcome",
    Hit: "org_id, decision_id, rule_id, outcome, decided_at",
    Marking: "org_id, decision_id, label_id, decided_at, marked_at",
}


def fill(org_id, count, *, days=30, labelled=0.1, rule_count=50):
    """Add decisions spread evenly over the last days. An organisation with no rules first gets the workload's."""
    actor = Actor.for_command(org_id, "benchmark")
    if not Rule.objects.for_org(org_id).exists():
        _install_rules(actor, rule_count)
    labels_create(actor, names=["FRAUD", "GOOD"])
    for batch in batched(_decisions(org_id, count, timedelta(days=days), labelled), BATCH):
        with transaction.atomic():
            for model, columns in COLUMNS.items():
                rows_insert(model, columns.split(", "), [row for rows in batch for row in rows[model]])
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), [Decision]):
            cursor.execute(statement)
        if connection.vendor == "postgresql" and not connection.in_atomic_block:
            # What autovacuum would have done while the ledger grew.
            cursor.execute(f"VACUUM ANALYZE {', '.join(model._meta.db_table for model in COLUMNS)}")


def _install_rules(actor, count):
    blocked = lists.list_create(actor, name=workload.LIST_NAME)
    lists.entries_add(actor, blocked.pk, values=workload.BLOCKED_DEVICES)
    for n, logic in enumerate(workload.rules(count)):
        lifecycle.rule_promote(
            actor, rules.rule_create(actor, name=f"BENCH_{n}", description="benchmark", logic=logic).pk
        )


def _pool(policy, size):
    """Each event's matches, and the last five columns of its decision."""
    for event in workload.events(size):
        payload = cast(policy, event)
        policy_result = policy_run(policy, "", payload.visible, read_stat=None)
        digest = hashlib.sha256(canonical_json(payload.stored).encode()).hexdigest()[:32]
        results = write_json(policy_result.matches)
        yield (
            policy_result.matches,
            (policy.version, write_json(payload.stored), digest, results, policy_result.resolved_outcome),
        )


def _decisions(org_id, count, span, labelled):
    """For each decision, its rows by model."""
    pool, pick = list(_pool(current_policy(org_id), min(count, POOL))), random.Random(13)
    labels = dict(Label.objects.for_org(org_id).values_list("name", "id"))
    first_id = Decision.unscoped.aggregate(last=Max("id", default=0))["last"] + 1
    start, as_stored = timezone.now() - span, connection.ops.adapt_datetimefield_value
    for n in range(count):
        pk, at = first_id + n, as_stored(start + span * ((n + 0.5) / count))
        matches, verdict = pool[n % len(pool)]
        label = labels["FRAUD" if pick.random() < FRAUD_SHARE[bool(matches)] else "GOOD"]
        yield {
            Decision: [(pk, org_id, f"synthetic-{pk:010}", 1, at, at, at, False, True, False, *verdict)],
            Hit: [(org_id, pk, match.rule_id, match.outcome, at) for match in matches],
            Marking: [(org_id, pk, label, at, at)] if pick.random() < labelled else [],
        }
