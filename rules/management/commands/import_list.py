from argparse import ArgumentParser
from typing import Any

from core.commands.files import FileCommand
from rules.services.list_import import list_import, list_values
from tabular import ReadOptions


class Command(FileCommand):
    help = "Add a file's values to a list, creating the list if need be."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--list", required=True, metavar="NAME", help="the list's name")
        parser.add_argument("--column", help="holds the values; without it, each line is one value")
        parser.add_argument("--replace", action="store_true", help="remove the entries that the file lacks")

    def handle(self, *, org: str | None, file: str, column: str | None, replace: bool, **options: Any) -> None:
        actor, name = self.actor(org), options["list"]
        with self.opened(file) as stream:
            values = list_values(stream, column=column, options=ReadOptions.from_arguments(options), replace=replace)
            changes = list_import(actor, name=name, values=self.progress(values), replace=replace)
        summary = f"{name}: {changes.added:,} added, {changes.skipped:,} skipped, {changes.removed:,} removed."
        self.report(changes._asdict(), summary)
