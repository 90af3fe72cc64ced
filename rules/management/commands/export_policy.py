from argparse import ArgumentParser
from typing import Any

from core.commands.base import OrgCommand
from core.commands.files import writing
from rules.models import Candidate
from rules.policy_files.services import policy_export


class Command(OrgCommand):
    help = "Write the organisation's whole policy as one YAML document."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--output", metavar="FILE", help="write here, not to standard output")

    def handle(self, *, org: str | None, output: str | None, **_: Any) -> None:
        actor = self.actor(org)
        with writing(output, self.stdout) as write:
            for text in policy_export(actor):
                write(text)
        for candidate in Candidate.live(actor.org_id).select_related("rule"):
            self.stderr.write(f"The {candidate.kind} of rule {candidate.rule.name!r} is not in the file.", str)
