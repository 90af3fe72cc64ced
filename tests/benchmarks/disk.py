"""How much the database grows for each decision.

    python -m tests.benchmarks.disk [--decisions 20000]

It makes an installation of its own, with synthetic decisions, on PostgreSQL if its URL is set.
"""

import argparse
import os
import tempfile

import django
from django.db import connection
from django.db.models import Avg
from django.db.models.functions import Length

from tests.benchmarks.backtest import add_feature
from tests.servers import Installation

SIZE = {
    "postgresql": "SELECT pg_database_size(current_database())",
    "sqlite": "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()",
}


def database_bytes():
    """Tables and indexes, without the write-ahead log."""
    with connection.cursor() as cursor:
        cursor.execute(SIZE[connection.vendor])
        return cursor.fetchone()[0]


def measure(installation, count):
    from core.actor import Actor
    from evaluation.models import Decision
    from tests.benchmarks.ledger_filler import fill

    installation.manage("migrate")
    actor = Actor.for_command(installation.new_org(1).org_id, "benchmark")
    fill(actor.org_id, 0)  # installs the rules, which are not to be counted
    empty = database_bytes()
    fill(actor.org_id, count)
    filled = database_bytes()
    add_feature(actor, "received")
    indexed = database_bytes()
    payload = Decision.objects.for_org(actor.org_id).aggregate(mean=Avg(Length("payload")))["mean"]
    print(f"{count:,} decisions on {connection.vendor}, in bytes for each")
    print(f"{payload:6.0f}  the event, as JSON")
    print(f"{(filled - empty) / count:6.0f}  the decision with its event, hits, labels and indexes")
    print(f"{(indexed - filled) / count:6.0f}  more for one entity key of a feature")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--decisions", type=int, default=20_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as installation:
        os.environ.update(installation.env)
        django.setup()
        measure(installation, options.decisions)


if __name__ == "__main__":
    main()
