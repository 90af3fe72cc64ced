"""What cases cost decisions, and how long the list of cases takes with each filter.

It makes an installation of its own, on PostgreSQL if DATABASE_URL is set.
"""

import argparse
import os
import random
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta

import django

from tests.benchmarks import load
from tests.servers import serving

REPEATS = 5
BATCH = 5000
INCIDENTS, ALERTS = 200, 4
DAYS = 30
START = datetime.now(UTC) - timedelta(days=DAYS)


def synthetic_case(org_id, user_id, number, at, pick):
    from cases.models import Case

    name, status = f"Synthetic-{number:010}", pick.choices(Case.Status.values, (15, 5, 80))[0]
    outcome, priority = pick.choices([("CANCEL", 1), ("HOLD", 2)], (1, 6))[0]
    case = Case(org_id=org_id, transaction_id=name, folded_transaction_id=name.casefold(), status=status)
    case.decision_id = case.first_decision_id = number
    case.outcome, case.priority, case.created_at, case.updated_at = outcome, priority, at, at
    if status == "in_review":
        case.assignee_id = user_id
    elif status == "resolved":
        case.resolved_at = case.updated_at = at + timedelta(hours=pick.uniform(0, 48))
        case.resolver_id, case.disposition, case.action = user_id, "false_positive", "release_transaction"
        case.resolution_note = "The customer confirmed the payment on the telephone, and has paid this way before."
    return case


def fill(org_id, user_id, count):
    """Add cases spread evenly over the last days, half of them linked to an incident. The list reads no decision."""
    from django.db import connection

    from cases.models import AlertLink
    from core.db.bulk import batched
    from core.db.json_insert import instances_insert

    pick, period = random.Random(17), timedelta(days=DAYS)

    def link(case):
        incident = case.decision_id * INCIDENTS // count
        own = {"org_id": org_id, "case_id": case.pk, "decision_id": case.decision_id, "severity": "critical"}
        at = START + period * incident / INCIDENTS
        return AlertLink(incident_id=incident + 1, alert_id=incident % ALERTS + 1, triggered_at=at, **own)

    for numbers in batched(range(count), BATCH):
        cases = [synthetic_case(org_id, user_id, n, START + period * n / count, pick) for n in numbers]
        instances_insert(cases)
        instances_insert([link(case) for case in cases[::2]])
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:  # what autovacuum would have done meanwhile
            cursor.execute("VACUUM ANALYZE cases_case, cases_alertlink")


def queries(count):
    """Each filter with a value that many cases have, and with one that few or only the oldest have."""
    early, late = (START + timedelta(days=days) for days in (1, DAYS - 1))
    dates = [
        f"{name}_{end}={moment.date()}"
        for name in ("created", "updated", "alerted")
        for end in ("from", "to")
        for moment in (early, late)
    ]
    return [
        *("limit=200", f"offset={count - 50}", "status=open", "status=resolved", "outcome=hold", "outcome=release"),
        *("decision_state=current", "decision_state=rescored_neutral", "transaction_id=Synthetic-0000000007"),
        *("q=synthetic", "q=c-0000000007", "q=nothing", "assigned_to=me", "assigned_to=unassigned", "assigned_to=999"),
        *("priority_min=2", "priority_min=3", "alert_incident_id=1", "alert_rule_id=1", "alert_severity=critical"),
        *dates,
        "status=resolved&outcome=hold&q=synthetic&assigned_to=none&alert_severity=critical",
    ]


def time_the_list(org, count):
    def milliseconds(query):
        started = time.perf_counter()
        org.ok("GET", f"/cases?{query}")
        return (time.perf_counter() - started) * 1000

    fill(org.org_id, org.ok("GET", "/auth/me")["id"], count)
    medians = {query: statistics.median(milliseconds(query) for _ in range(REPEATS)) for query in queries(count)}
    print(f"{len(medians)} lists of {count:,} cases; the slowest, by the median of {REPEATS} (target: 200 ms):")
    for query in sorted(medians, key=medians.get, reverse=True)[:8]:
        print(f"{medians[query]:7.0f} ms  {query}", flush=True)


def time_decisions(plain, reviewed, options):
    """The same rules match in both organisations, but in one they give only the neutral outcome."""
    load.install_workload(plain, 50, opens_cases=False)
    load.install_workload(reviewed, 50)
    without, with_cases = load.decisions(plain), load.decisions(reviewed)
    for connections in (1, 16, 64):
        rounds = [
            [each.run(options.seconds, connections) for each in (with_cases, without)] for _ in range(options.rounds)
        ]
        ratio = statistics.median(own.per_second / other.per_second for own, other in rounds)
        rate, errors = statistics.median(own.per_second for own, _ in rounds), sum(own.errors for own, _ in rounds)
        print(f"{connections:3} connections: {rate:.0f}/s, {ratio:.0%} of the rate without cases, {errors} errors")
    cases, decisions = (reviewed.ok("GET", f"/{name}?limit=1")["total"] for name in ("cases", "tested-events"))
    print(f"{cases / decisions:.1%} of the decisions opened a case (target: 80% of the rate)")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=("list", "decisions"), default=("list", "decisions"))
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--workers", "2", "--web-only") as server:
        os.environ.update(server.env)
        django.setup()
        if "list" in options.only:
            time_the_list(server.new_org(at_once=1), options.cases)
        if "decisions" in options.only:
            time_decisions(server.new_org(at_once=2), server.new_org(), options)


if __name__ == "__main__":
    main()
