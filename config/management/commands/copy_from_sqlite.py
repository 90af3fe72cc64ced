from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from config.databases import migrate, sqlite_copy_in
from config.environment import SQLITE_FILE
from core.commands.base import PlainCommand


class Command(PlainCommand):
    help = "Copy everything from SQLite into the empty PostgreSQL database that DATABASE_URL names."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", type=Path, help="the data folder's own database when left out")

    def handle(self, *, file: Path | None, **options: Any) -> None:
        file = file or settings.DATA_DIR / SQLITE_FILE
        if connection.vendor != "postgresql":
            raise CommandError("Set DATABASE_URL to the PostgreSQL database to copy into.")
        if not file.is_file():
            raise CommandError(f"There is no file {file}.")
        migrate()
        counts = sqlite_copy_in(file)
        self.stdout.write(f"Copied {sum(counts.values()):,} rows, with {counts['evaluation.Decision']:,} decisions.")
