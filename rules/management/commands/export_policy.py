from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from accounts.management.base import OrgCommand
from rules.models import Candidate
from rules.services.policy_files import policy_export


class Command(OrgCommand):
    help = "Write the organisation's whole policy as one YAML document."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--output", metavar="FILE", type=Path, help="write here, not to standard output")

    def handle(self, *, org: str | None, output: str | Path | None, **_: Any) -> None:
        actor = self.actor(org)
        # Whole before any is written, so that a failure leaves the last export as it was.
        document = "".join(policy_export(actor))
        if output:
            Path(output).write_bytes(document.encode())
        elif buffer := getattr(self.stdout, "buffer", None):
            buffer.write(document.encode())  # UTF-8 whatever the locale
            buffer.flush()
        else:
            self.stdout.write(document, ending="")
        for candidate in Candidate.live(actor.org_id).select_related("rule"):
            self.stderr.write(f"The {candidate.kind} of rule {candidate.rule.name!r} is not in the file.", str)
