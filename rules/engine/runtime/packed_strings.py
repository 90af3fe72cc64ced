"""Stores many strings in little memory, since every process holds every list that its rules name."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

_BUCKETS = 1 << 16
_PER_CHUNK = 4096
_SEPARATOR = "\0"  # no database stores it, so no value has one


class PackedStrings:
    """Distinct strings in order, joined into long ones. That saves about 90 bytes for each string.

    `_chunks` keep the order. `_buckets` hold the strings again by hash, each between two separators, so that a look-up
    is one short search. Neither changes once it is built.
    """

    __slots__ = ("_buckets", "_chunks", "_length")

    def __init__(self) -> None:
        self._buckets = [_SEPARATOR] * _BUCKETS
        self._chunks: list[str] = []
        self._length = 0

    def __contains__(self, value: object) -> bool:
        if not isinstance(value, str) or _SEPARATOR in value:
            return False
        return f"{_SEPARATOR}{value}{_SEPARATOR}" in self._buckets[hash(value) % _BUCKETS]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(chunk.split(_SEPARATOR) for chunk in self._chunks)

    def __len__(self) -> int:
        return self._length

    def changed(self, added: Iterable[str], removed: Iterable[str]) -> "PackedStrings":
        """Return a copy without `removed`, and then with `added` at the end. Unchanged parts are shared."""
        result = PackedStrings()
        result._buckets, result._chunks, result._length = self._buckets.copy(), self._chunks.copy(), self._length
        result._remove({value for value in removed if value in self})
        result._add(added)
        return result

    def _remove(self, values: set[str]) -> None:
        if not values:
            return
        for value in values:
            place = hash(value) % _BUCKETS
            self._buckets[place] = self._buckets[place].replace(f"{_SEPARATOR}{value}{_SEPARATOR}", _SEPARATOR)
        self._length -= len(values)
        chunks, self._chunks = self._chunks, []
        for chunk in chunks:
            if values.isdisjoint(held := chunk.split(_SEPARATOR)):
                self._chunks.append(chunk)
            elif kept := [value for value in held if value not in values]:
                self._chunks.append(_SEPARATOR.join(kept))

    def _add(self, values: Iterable[str]) -> None:
        last = self._chunks.pop().split(_SEPARATOR) if self._chunks else []
        pending = chain(last, self._indexed(values))
        while batch := list(islice(pending, _PER_CHUNK)):
            self._chunks.append(_SEPARATOR.join(batch))

    def _indexed(self, values: Iterable[str]) -> Iterator[str]:
        """Add each new value to its bucket, and yield it."""
        buckets = self._buckets
        for value in values:
            place = hash(value) % _BUCKETS
            if f"{_SEPARATOR}{value}{_SEPARATOR}" not in buckets[place]:
                buckets[place] += value + _SEPARATOR
                self._length += 1
                yield value
