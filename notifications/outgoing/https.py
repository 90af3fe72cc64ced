"""Posts to an address that an organisation chose.

It speaks only HTTPS, follows no redirect and uses no proxy. It looks the host up once, checks every address, and
connects to one that it checked. httpx can do neither of the last two, and takes far longer over each request.
"""

import asyncio
import os
import re
import socket
import ssl
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from ipaddress import ip_address
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import h11
import httpx
from django.conf import settings

from core.errors import InvalidValue, UpstreamFailure
from notifications.outgoing.addresses import Address, is_allowed

DEADLINE_SECONDS = 10  # for all of it: looking up, connecting, sending, and the answer's status
NEXT_ADDRESS_SECONDS = 3
BODY_SECONDS = 1
MOST_ANSWER_BYTES = 64 * 1024
REUSE_SECONDS = 60  # so that a busy client, too, follows a change of address
MOST_URL_LENGTH = 2048

Headers = Sequence[tuple[bytes, bytes]]

_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
# A lookup cannot be interrupted. Each client has at most one, so slow name servers leave threads for the others.
_lookups = ThreadPoolExecutor(256, thread_name_prefix="lookup")


class Endpoint(NamedTuple):
    host: str  # in ASCII
    port: int
    authority: bytes
    target: bytes


def endpoint_of(url: object, *path: str) -> Endpoint:
    """Parse a URL without looking anything up. Raises InvalidValue, with `path`, if it could never be posted to."""
    if not isinstance(url, str) or len(url) > MOST_URL_LENGTH:
        raise InvalidValue(f"Expected an https URL of at most {MOST_URL_LENGTH:,} characters.", *path)
    try:
        parts, parsed = urlsplit(url.strip()), httpx.URL(url.strip())
        host, port = parsed.raw_host.decode("ascii").lower(), parts.port
    except (ValueError, httpx.InvalidURL):
        raise InvalidValue("This is not a valid URL.", *path) from None
    if parsed.scheme != "https":
        raise InvalidValue("The URL must start with https://.", *path)
    if "@" in parts.netloc:
        raise InvalidValue("The URL may not hold a user name or password. Send those in a header.", *path)
    if port == 0 or not (_HOST_NAME.fullmatch(host) or _as_address(host)):
        raise InvalidValue("The URL must have a valid host and port.", *path)
    return Endpoint(host, port or 443, parsed.netloc, parsed.raw_path)


class HttpsClient:
    """Posts to one endpoint, and keeps its connections open for the next requests."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._idle: list[_Connection] = []
        self._lookup: asyncio.Future[Any] | None = None
        self._is_closed = False

    async def post(self, headers: Headers, body: bytes) -> int:
        """Return the status of the answer. Raises UpstreamFailure, which says why there is none."""
        framing = [(b"Host", self.endpoint.authority), (b"Content-Length", b"%d" % len(body))]
        request = h11.Request(method=b"POST", target=self.endpoint.target, headers=[*framing, *headers])
        try:
            async with asyncio.timeout(DEADLINE_SECONDS):
                connection, status = await self._exchange(request, body)
        except (OSError, h11.RemoteProtocolError) as error:
            raise UpstreamFailure(_in_words(error)) from error
        if await connection.finish() and not self._is_closed:
            self._idle.append(connection)
        else:
            connection.close()
        return status

    def close(self) -> None:
        """Close the idle connections, and the others as their requests end."""
        self._is_closed = True
        while self._idle:
            self._idle.pop().close()

    async def _exchange(self, request: h11.Request, body: bytes) -> tuple["_Connection", int]:
        while self._idle:
            connection = self._idle.pop()
            if connection.is_usable:
                with suppress(OSError, h11.RemoteProtocolError):  # the receiver may have been closing it just then
                    return connection, await connection.ask(request, body)
                break
            connection.close()
        connection = await self._connect()
        return connection, await connection.ask(request, body)

    async def _connect(self) -> "_Connection":
        *others, last = await self._checked_addresses()
        for address in others:
            with suppress(OSError):
                async with asyncio.timeout(NEXT_ADDRESS_SECONDS):
                    return await self._connect_to(address)
        return await self._connect_to(last)

    async def _connect_to(self, address: Address) -> "_Connection":
        tls, name = _tls_context(settings.WEBHOOK_CA_FILE), self.endpoint.host.removesuffix(".")
        streams = await asyncio.open_connection(str(address), self.endpoint.port, ssl=tls, server_hostname=name)
        return _Connection(*streams)

    async def _checked_addresses(self) -> list[Address]:
        host = self.endpoint.host
        if settings.WEBHOOK_HOSTS and host not in settings.WEBHOOK_HOSTS:
            raise UpstreamFailure("The host is not in PRECEDENT_WEBHOOK_HOSTS.")
        addresses = [literal] if (literal := _as_address(host)) else await self._look_up()
        if not all(is_allowed(address, settings.WEBHOOK_NETWORKS) for address in addresses):
            raise UpstreamFailure("The host's address is not public, nor in PRECEDENT_WEBHOOK_NETWORKS.")
        return addresses

    async def _look_up(self) -> list[Address]:
        if self._lookup is None or self._lookup.done():
            find = partial(socket.getaddrinfo, self.endpoint.host, self.endpoint.port, type=socket.SOCK_STREAM)
            self._lookup = asyncio.get_running_loop().run_in_executor(_lookups, find)
        return list(dict.fromkeys(ip_address(found[4][0]) for found in await asyncio.shield(self._lookup)))


class _Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.reader, self.writer, self.http = reader, writer, h11.Connection(h11.CLIENT, MOST_ANSWER_BYTES)
        self.opened_at, self.bytes_read = time.monotonic(), 0

    @property
    def is_usable(self) -> bool:
        is_open = not (self.reader.at_eof() or self.writer.is_closing())
        return is_open and time.monotonic() - self.opened_at < REUSE_SECONDS

    async def ask(self, request: h11.Request, body: bytes) -> int:
        """Send the request and return the status of its answer. Any failure closes the connection."""
        self.bytes_read = 0
        try:
            parts = (request, h11.Data(body), h11.EndOfMessage())
            self.writer.write(b"".join(self.http.send(part) or b"" for part in parts))
            while not isinstance(answer := await self._next_part(), h11.Response):
                pass
        except BaseException:
            self.close()
            raise
        return answer.status_code

    async def finish(self) -> bool:
        """Read past the answer's body, if it is short and prompt. Return whether another request can follow."""
        try:
            async with asyncio.timeout(BODY_SECONDS):
                while self.http.their_state is h11.SEND_BODY:
                    await self._next_part()
            self.http.start_next_cycle()
        except (OSError, h11.ProtocolError, UpstreamFailure):
            return False
        return not self.http.trailing_data[0]

    def close(self) -> None:
        self.writer.transport.abort()  # a polite close would wait for the receiver

    async def _next_part(self) -> object:
        while (part := self.http.next_event()) is h11.NEED_DATA:
            if self.bytes_read >= MOST_ANSWER_BYTES:
                raise UpstreamFailure("The answer's headers are too long.")
            data = await self.reader.read(MOST_ANSWER_BYTES - self.bytes_read)
            if not data and not self.bytes_read:
                raise ConnectionResetError
            self.bytes_read += len(data)
            self.http.receive_data(data)
        return part


@cache
def _tls_context(ca_file: str) -> ssl.SSLContext:
    context = httpx.create_ssl_context(trust_env=False)
    if ca_file:
        context.load_verify_locations(ca_file)
    return context


def _as_address(host: str) -> Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _in_words(error: Exception) -> str:
    """Describe a failure without quoting the receiver, whose words may be anything."""
    match error:
        case TimeoutError():
            return f"There was no answer within {DEADLINE_SECONDS} seconds."
        case ssl.SSLCertVerificationError():
            return f"The certificate was not accepted: {error.verify_message.rstrip('.')}."
        case ssl.SSLError():
            return f"TLS failed: {error.reason}."
        case socket.gaierror():
            return "The host's name was not found."
        case OSError(errno=int(number)):
            return f"The connection failed: {os.strerror(number)}."
        case OSError():
            return "The connection was closed without an answer."
    return "The answer is not valid HTTP."
