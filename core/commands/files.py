import os
import secrets
import shutil
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

from django.core.management import CommandError
from django.core.management.base import OutputWrapper
from tqdm import tqdm

from core.commands.base import OrgCommand
from tabular import BadRow, TableError, add_read_arguments

T = TypeVar("T")

PRINTED_ERRORS = 100
CLOSED_PIPE = 141  # as a shell reports a program that SIGPIPE ended


class FileCommand(OrgCommand):
    """A command that reads a file of rows. One row can fail without stopping the others."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        super().add_arguments(parser)
        self.add_json_argument(parser)
        add_read_arguments(parser)

    @contextmanager
    def opened(self, file: str) -> Iterator[IO[bytes]]:
        """Open the file for reading. A pipe is copied to a temporary file, since the reader makes several passes."""
        try:
            with Path(file).open("rb") as stream, tempfile.TemporaryFile() as copy:
                if not stream.seekable():
                    shutil.copyfileobj(stream, copy)
                    copy.seek(0)
                yield stream if stream.seekable() else copy
        except TableError as error:
            raise CommandError(f"{self.shown(file)}: {error}") from error

    def shown(self, file: str) -> str:
        """Return the file's name in a form that can be printed."""
        return Path(file).name.encode(errors="replace").decode()

    def progress(self, rows: Iterable[T], total: int | None = None) -> Iterable[T]:
        return progress_bar(rows, total=total)

    def report_rows(self, result: Mapping[str, Any], summary: str, errors: Sequence[BadRow], *, failed: int) -> None:
        """Print the result, and exit with status 1 if any row failed."""
        lines = [summary, *(f"Row {row.number}: {row.error}" for row in errors[:PRINTED_ERRORS])]
        self.report({**result, "errors": [{"row": row.number, "error": row.error} for row in errors]}, "\n".join(lines))
        if failed:
            raise CommandError(f"{failed:,} of the rows failed; the first is row {errors[0].number}: {errors[0].error}")


def progress_bar(rows: Iterable[Any] | None = None, *, total: int | None = None, hidden: bool = False) -> "tqdm[Any]":
    """Return a progress bar over the rows. It is drawn only on a terminal."""
    return tqdm(rows, total=total, unit=" rows", leave=False, disable=hidden or not sys.stderr.isatty())


@contextmanager
def writing(file: str | None, stdout: OutputWrapper) -> Iterator[Callable[[str], object]]:
    """Yield a function that writes text, as UTF-8, to the file or else to standard output."""
    buffer: IO[bytes] | None = getattr(stdout, "buffer", None)
    try:
        if file:
            with _atomic_write(Path(file)) as stream:
                yield lambda text: stream.write(text.encode())
        elif sys.__stdout__ and buffer is sys.__stdout__.buffer:
            # A buffer of our own: Python's would try again as it exits, and print that failure.
            with os.fdopen(sys.__stdout__.fileno(), "wb", closefd=False) as stream:
                yield lambda text: stream.write(text.encode())
        elif buffer:
            yield lambda text: buffer.write(text.encode())
        else:
            yield lambda text: stdout.write(text, ending="")
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        raise SystemExit(CLOSED_PIPE) from None
    except OSError as error:
        raise CommandError(f"Cannot write {file or 'the output'}: {error.strerror}.") from error


@contextmanager
def _atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Yield a stream whose content replaces the file only if the block ends without an error."""
    if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with draft.open("xb") as stream:
            if path.exists():
                shutil.copymode(path, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
