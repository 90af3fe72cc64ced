import shutil
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from config.databases import sqlite_back_up
from config.environment import SECRET_KEY_FILE, SQLITE_FILE
from core.commands.base import PlainCommand


class Command(PlainCommand):
    help = "Copy the SQLite database and the generated secret key to a new folder, which works as a data folder."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *, folder: Path, **options: Any) -> None:
        if connection.vendor != "sqlite":
            raise CommandError("This command is for SQLite. Back PostgreSQL up with pg_dump.")
        source = Path(connection.settings_dict["NAME"])
        if not source.is_file() or not connection.introspection.table_names():
            raise CommandError(f"There is no database at {source}. Check PRECEDENT_DATA_DIR.")
        if folder.exists():
            raise CommandError(f"{folder} exists already; name a new folder.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        key = settings.DATA_DIR / SECRET_KEY_FILE
        generated = key.read_text().strip() if key.exists() else None
        in_use = {settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS}
        # Renamed when whole, so that an interrupted backup cannot pass for a good one.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch, "draft")
            draft.mkdir(mode=0o700)
            sqlite_back_up(draft / SQLITE_FILE)
            if generated in in_use:
                shutil.copy(key, draft)
            draft.rename(folder)
        self.stdout.write(f"Backed up to {folder}. To restore, use that folder as PRECEDENT_DATA_DIR.")
        if in_use != {generated}:
            self.stdout.write("Secret keys from the environment are not in the backup. A restore needs them too.")
