from argparse import ArgumentParser
from typing import Any

from audit.services.verification import chain_verify
from core.commands.base import OrgCommand


class Command(OrgCommand):
    help = "Check that no audit entry was altered, removed or inserted, and print the hash of the last one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--head", help="a hash printed earlier, which must still be in the chain")
        self.add_json_argument(parser)

    def handle(self, *, org: str | None, head: str | None, **options: Any) -> None:
        end = chain_verify(self.actor(org), earlier_head=head and head.strip().lower())
        self.report(
            {"entries": end.position, "head": end.hash},
            f"All {end.position:,} audit entries are intact. Head:\n{end.hash}",
        )
