"""Parses IP addresses, blocks and ranges, and looks addresses up in them."""

import re
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, MutableSequence
from enum import StrEnum
from ipaddress import IPv6Address
from typing import NamedTuple, NewType, Self

from rules.engine.errors import excerpt

# Both families share one number line, with IPv6 above IPv4, so an entry can never hold an address of the other.
Address = NewType("Address", int)

_IPV6_START = 1 << 32
_MAPPED = range(_IPV6_START + (0xFFFF << 32), _IPV6_START + (0x10000 << 32))
_IPV4 = re.compile(r"([0-9]{1,3})\.([0-9]{1,3})\.([0-9]{1,3})\.([0-9]{1,3})")
_IPV6 = re.compile(r"[0-9A-Fa-f:.]{2,45}")
_PREFIX = re.compile(r"[0-9]{1,3}")


class Form(StrEnum):
    """How an entry is written."""

    ADDRESS = "address"
    BLOCK = "block"
    RANGE = "range"


class AddressEntry(NamedTuple):
    """The addresses from `first` to `last`, both included, and the form in which they were written."""

    first: Address
    last: Address
    form: Form


def parse_address(text: str) -> Address:
    """Return the address in the text, or raise ValueError. `::ffff:a.b.c.d` is read as IPv4."""
    number = _number(text)
    return Address(number - _MAPPED.start if number in _MAPPED else number)


def parse_entry(text: str) -> AddressEntry:
    """Return the address, `address/prefix` or `first-last` in the text, or raise ValueError."""
    if "/" in text:
        (first, last), form = _block(text), Form.BLOCK
    elif "-" in text:
        (first, last), form = _range(text), Form.RANGE
    else:
        first = last = _number(text)
        form = Form.ADDRESS
    shift = _MAPPED.start if first in _MAPPED and last in _MAPPED else 0
    return AddressEntry(Address(first - shift), Address(last - shift), form)


class AddressSet:
    """A set of addresses, kept as disjoint intervals so that a look-up is one binary search."""

    __slots__ = ("_ipv4", "_ipv6")

    def __init__(self, entries: Iterable[AddressEntry]) -> None:
        # IPv4 lists run to millions, so those are kept as machine integers and sorted a first octet at a time.
        by_octet: defaultdict[int, array[int]] = defaultdict(lambda: array("Q"))
        ipv6 = []
        for first, last, _ in entries:
            if first < _IPV6_START:
                by_octet[first >> 24].append(first << 32 | last)
            else:
                ipv6.append((first, last))
        ipv4 = (divmod(pair, 1 << 32) for octet in sorted(by_octet) for pair in sorted(by_octet[octet]))
        self._ipv4, self._ipv6 = _merged(ipv4, array("I"), array("I")), _merged(sorted(ipv6), [], [])

    @classmethod
    def of_readable(cls, texts: Iterable[str]) -> Self:
        """Return the set of those texts that are entries; the others are left out."""
        return cls(_readable(texts))

    def __contains__(self, address: Address) -> bool:
        firsts, lasts = self._ipv4 if address < _IPV6_START else self._ipv6
        position = bisect_right(firsts, address)
        return position > 0 and address <= lasts[position - 1]


def _merged(
    in_order: Iterable[tuple[int, int]], firsts: MutableSequence[int], lasts: MutableSequence[int]
) -> tuple[MutableSequence[int], MutableSequence[int]]:
    for first, last in in_order:
        if lasts and first <= lasts[-1] + 1:
            lasts[-1] = max(lasts[-1], last)
        else:
            firsts.append(first)
            lasts.append(last)
    return firsts, lasts


def _readable(texts: Iterable[str]) -> Iterator[AddressEntry]:
    for text in texts:
        try:
            yield parse_entry(text)
        except ValueError:
            continue


def _block(text: str) -> tuple[int, int]:
    address, _, prefix = text.partition("/")
    number = _number(address)
    start, width = (0, 32) if number < _IPV6_START else (_IPV6_START, 128)
    if not _PREFIX.fullmatch(prefix.strip()) or int(prefix) > width:
        raise ValueError(f"The prefix of '{excerpt(text)}' must be a number from 0 to {width}.")
    host_bits = (1 << width - int(prefix)) - 1
    first = start + (number - start & ~host_bits)
    return first, first + host_bits


def _range(text: str) -> tuple[int, int]:
    first, last = map(_number, text.split("-", 1))
    if (first < _IPV6_START) != (last < _IPV6_START):
        raise ValueError(f"The range '{excerpt(text)}' mixes IPv4 and IPv6.")
    if first > last:
        raise ValueError(f"The range '{excerpt(text)}' runs backwards.")
    return first, last


def _number(text: str) -> int:
    bare = text.strip()
    try:
        return _IPV6_START + _ipv6(bare) if ":" in bare else _ipv4(bare)
    except ValueError:
        raise ValueError(f"'{excerpt(text)}' is not an IP address.") from None


def _ipv4(text: str) -> int:
    # The standard library refuses leading zeros, which here are plain decimal.
    if octets := _IPV4.fullmatch(text):
        return int.from_bytes(map(int, octets.groups()))
    raise ValueError(text)


def _ipv6(text: str) -> int:
    if not _IPV6.fullmatch(text):
        raise ValueError(text)
    if "." in text:
        head, _, tail = text.rpartition(":")
        high, low = divmod(_ipv4(tail), 1 << 16)
        text = f"{head}:{high:x}:{low:x}"
    return int(IPv6Address(text))
