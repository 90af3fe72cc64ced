from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from core.commands.base import OrgCommand
from rules.policy_files.format.faults import PolicyFileError, visible
from rules.policy_files.services import policy_import
from rules.services.preflight import PreflightBlocked


class Command(OrgCommand):
    help = "Show how a policy file differs from the organisation's policy, and apply all the differences or none."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", help="a policy file, or the JSON of GET /api/v2/rules or of rules/fetch")
        super().add_arguments(parser)
        parser.add_argument("--dry-run", action="store_true", help="show the plan and any faults, and change nothing")
        parser.add_argument("--prune", action="store_true", help="remove what the file lacks")
        parser.add_argument("--force", action="store_true", help="import even if preflight would block it")
        parser.add_argument("--encoding", help="the text encoding, if the file leaves a doubt")
        self.add_json_argument(parser)

    def handle(self, *, org: str | None, file: str, **options: Any) -> None:
        actor, path = self.actor(org), Path(file)
        choices = {name: options[name] for name in ("dry_run", "prune", "encoding", "force")}
        try:
            with path.open("rb") as stream:
                plan = policy_import(actor, stream, source=path.name, **choices)
        except PolicyFileError as error:
            if self.wants_json:
                errors = [{"line": each.line, "subject": each.subject, "error": each.message} for each in error.faults]
                self.report({"changed": False, "errors": errors}, "")
            raise CommandError(f"{visible(path.name)} cannot be imported; nothing has changed.\n{error}") from error
        except PreflightBlocked as error:
            if self.wants_json:
                errors = [{"line": None, "subject": "preflight", "error": str(error)}]
                self.report({"changed": False, "errors": errors, **error.facts}, "")
            advice = f"{visible(path.name)} was blocked by preflight; nothing has changed. --force imports it anyway."
            raise CommandError("\n".join([advice, *map(visible, error.result.concerns)])) from error
        # The import has happened by now, so a terminal that lacks a character must not make it seem to fail.
        encoding = getattr(self.stdout, "encoding", None) or "utf-8"
        self.report({**plan.as_json(), "errors": []}, str(plan).encode(encoding, "backslashreplace").decode(encoding))
