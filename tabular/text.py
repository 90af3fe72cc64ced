"""Decodes a file's bytes into text. This is the one place where an encoding is chosen."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

from tabular import limits
from tabular.errors import TableError, shown
from tabular.streams import reopen

CHUNK = 256 * 1024
PROBE = 4096
WINDOWS = "windows-1252"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
NUL_IN_FIRST_LINE = re.compile(rb"[^\r\n]*\x00")
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Any bytes decode as Windows-1252, so a wrong choice shows only as text that nobody would write.
NOT_WESTERN = re.compile(
    rb"""
    [\xc2\xc3][\x80-\xbf] | [\xc4\xc5][\x80-\x90\x98-\x9f] | \xe2[\x80-\x84][\x80-\xbf]  # UTF-8 among other bytes
    | ([\x81-\x9f\xa1-\xff])(?!\1)[\x81-\x90\x98-\x9f\xa1-\xff]{3}                       # a word in another script
    | (?:[\x81-\x9f][\x40-\xfc]){3}                                                      # Japanese
    | (?<=[A-Za-z])[\x82-\x84\x86-\x89\xa3\xa5\xaf\xb3\xb9\xbf](?=[a-z])                 # Central European, DOS
    | (?<=[a-z])[\x8a\x8c\x8e\x9f] | \x9f(?=[a-z])                                       # Mac
    """,
    re.VERBOSE,
)
AS_WINDOWS_DOES = "tabular.unassigned"


def _as_windows_does(error: UnicodeError) -> tuple[str, int]:
    """Decode one of Windows-1252's five unassigned bytes as Windows does: as the control character of that number."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return chr(error.object[error.start]), error.start + 1


codecs.register_error(AS_WINDOWS_DOES, _as_windows_does)


@dataclass(frozen=True)
class DecodedText:
    """A file that is known to decode from `start` to its end."""

    file: IO[bytes]
    encoding: str
    start: int = 0
    errors: str = "strict"

    def open(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(reopen(self.file, self.start), self.encoding, self.errors, newline="")

    def lines(self) -> Iterator[str]:
        """Yield each line with its LF, CRLF or CR."""
        longest = limits.MAX_ROW_CHARACTERS
        with self.open() as stream:
            for number, line in enumerate(iter(partial(stream.readline, longest + 1), ""), 1):
                if len(line) > longest:
                    raise TableError(f"Line {number} is over the limit of {longest:,} characters.")
                # Files joined end to end keep their byte-order marks.
                yield line.lstrip("\ufeff")

    def refuse_nul(self) -> None:
        with self.open() as stream:
            if any("\0" in chunk for chunk in iter(partial(stream.read, CHUNK), "")):
                raise TableError("The file holds a NUL character, so it is binary, not text. Save it as CSV in UTF-8.")


def decode_upload(file: IO[bytes], encoding: str | None) -> DecodedText:
    """Decode by the label upload's fixed rule: the byte-order mark, else UTF-8 if valid, else Windows-1252."""
    if text := _declared(file, encoding):
        return text
    text = DecodedText(file, "utf-8")
    return DecodedText(file, WINDOWS, errors=AS_WINDOWS_DOES) if _undecodable_line(text) else text


def decode(file: IO[bytes], encoding: str | None) -> DecodedText:
    """Decode the file, detecting its encoding if none is given. A file that would come out garbled is refused."""
    head = reopen(file).read(PROBE)
    unmarked_utf16 = _utf16_order(head)
    if encoding is None or codecs.lookup(encoding).name == "utf-16":
        encoding = unmarked_utf16 or (encoding and "utf-16-le")
    if text := _declared(file, encoding):
        return text
    if NUL_IN_FIRST_LINE.match(head) or len(CONTROL.findall(head)) > max(8, len(head) // 20):
        raise TableError(
            "The file is binary. Save it as CSV, .xlsx or JSON, or name its encoding with --encoding.", "encoding"
        )
    if not _undecodable_line(text := DecodedText(file, "utf-8")):
        return text
    _refuse_other_code_pages(file)
    return _checked(DecodedText(file, WINDOWS))


def _declared(file: IO[bytes], encoding: str | None) -> DecodedText | None:
    head = reopen(file).read(4)
    for mark, marked in MARKS.items():
        if head.startswith(mark):
            text = DecodedText(file, marked, len(mark))
            if line := _undecodable_line(text):
                raise TableError(f"The file is marked as {marked}, but line {line} is not. Save it again as UTF-8.")
            return text
    return _checked(DecodedText(file, encoding)) if encoding else None


def _checked(text: DecodedText) -> DecodedText:
    if line := _undecodable_line(text):
        raise TableError(f"Line {line} is not {text.encoding}. Name the file's encoding with --encoding.", "encoding")
    return text


def _utf16_order(head: bytes) -> str | None:
    """Return the UTF-16 encoding that has this pattern of zero bytes, if any."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(len(head) // 8, 1) or min(even, odd) > max(even, odd) // 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _undecodable_line(text: DecodedText) -> int | None:
    decoder = codecs.getincrementaldecoder(text.encoding)()
    stream = reopen(text.file, text.start)
    line_ends = 0
    try:
        while chunk := stream.read(CHUNK):
            line_ends += _line_ends(decoder.decode(chunk))
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line_ends + _line_ends(error.object[: error.start].decode(text.encoding, "replace")) + 1
    except UnicodeError:
        return line_ends + 1
    return None


def _line_ends(text: str) -> int:
    return text.count("\n") or text.count("\r")


def _refuse_other_code_pages(file: IO[bytes]) -> None:
    for number, line in enumerate(iter(partial(reopen(file).readline, CHUNK), b""), 1):
        if not line.isascii() and (found := NOT_WESTERN.search(line)):
            around = line[max(found.start() - 10, 0) : found.end() + 10].decode(WINDOWS, "replace").strip()
            raise TableError(
                f"The file is not all UTF-8, and as Windows-1252 line {number} would read {shown(around)}. "
                "Name its encoding with --encoding, or save it again as UTF-8.",
                "encoding",
            )
