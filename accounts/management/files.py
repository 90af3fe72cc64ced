import shutil
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

from django.core.management import CommandError
from tqdm import tqdm

from accounts.management.base import OrgCommand
from tabular import BadRow, TableError, add_read_arguments

T = TypeVar("T")

PRINTED_ERRORS = 100


class FileCommand(OrgCommand):
    """Reads a table of rows, each of which can fail alone."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        super().add_arguments(parser)
        self.add_json_argument(parser)
        add_read_arguments(parser)

    @contextmanager
    def opened(self, file: str) -> Iterator[IO[bytes]]:
        """The reader makes several passes, so a pipe is copied to a temporary file first."""
        try:
            with Path(file).open("rb") as stream, tempfile.TemporaryFile() as copy:
                if not stream.seekable():
                    shutil.copyfileobj(stream, copy)
                    copy.seek(0)
                yield stream if stream.seekable() else copy
        except TableError as error:
            raise CommandError(f"{self.shown(file)}: {error}") from error

    def shown(self, file: str) -> str:
        return Path(file).name.encode(errors="replace").decode()

    def progress(self, rows: Iterable[T], total: int | None = None) -> Iterable[T]:
        return tqdm(rows, total=total, unit=" rows", leave=False, disable=not sys.stderr.isatty())

    def report_rows(self, result: Mapping[str, Any], summary: str, errors: Sequence[BadRow], *, failed: int) -> None:
        """Print the result, and exit with status 1 if any row failed."""
        lines = [summary, *(f"Row {row.number}: {row.error}" for row in errors[:PRINTED_ERRORS])]
        self.report({**result, "errors": [{"row": row.number, "error": row.error} for row in errors]}, "\n".join(lines))
        if failed:
            raise CommandError(f"{failed:,} of the rows failed; the first is row {errors[0].number}: {errors[0].error}")
