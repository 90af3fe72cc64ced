import io
from typing import IO, Any


class _Cursor(io.RawIOBase):
    def __init__(self, file: IO[bytes], position: int) -> None:
        self._file = file
        self._position = position

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def reopen(file: IO[bytes], start: int = 0) -> io.BufferedReader:
    """Return a reader of the file with a position of its own.

    Passes over the file then cannot disturb each other, or close the caller's file.
    """
    return io.BufferedReader(_Cursor(file, start), buffer_size=64 * 1024)


def size_of(file: IO[bytes]) -> int:
    file.seek(0, io.SEEK_END)
    return file.tell()
