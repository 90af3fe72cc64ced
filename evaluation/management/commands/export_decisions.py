from argparse import ArgumentParser
from datetime import datetime
from typing import Any

from django.core.management import CommandError

from core.commands.base import OrgCommand
from core.commands.files import progress_bar, writing
from core.times import read_iso_time, read_time
from evaluation.services.decision_export import FORMATS, decisions_between, decisions_export


class Command(OrgCommand):
    help = "Write the ledger as CSV or JSON Lines, oldest decision first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--since", metavar="TIME", help="the start, in ISO 8601 or Unix seconds")
        parser.add_argument("--until", metavar="TIME", help="the end, which is left out")
        parser.add_argument(
            "--by", choices=("decided", "effective"), default="decided", help="the time that those two apply to"
        )
        parser.add_argument("--format", choices=FORMATS, help="csv, unless the file's name ends in .jsonl")
        parser.add_argument("--output", metavar="FILE", help="without it, standard output")

    def handle(self, *, org: str | None, output: str | None, by: str, **options: Any) -> None:
        actor = self.actor(org)
        since, until = (_moment(name, options[name]) for name in ("since", "until"))
        form = options["format"] or ("jsonl" if (output or "").lower().endswith(".jsonl") else "csv")
        pieces = decisions_export(actor, decisions_between(actor.org_id, since, until, time=f"{by}_at"), form=form)
        total = 0
        with writing(output, self.stdout) as write, progress_bar(hidden=not output and self.stdout.isatty()) as bar:
            for text, count in pieces:
                write(text)
                bar.update(count)
                total += count
        if output:
            self.stderr.write(f"Decisions exported: {total:,}.", style_func=str)


def _moment(option: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        is_unix = text.replace(".", "", 1).isdecimal() and len(text) != len("YYYYMMDD")
        return read_time(text) if is_unix else read_iso_time(text)
    except ValueError as error:
        raise CommandError(f"--{option}: {error}") from None
