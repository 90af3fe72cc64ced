"""One request and its answer, on their way through a pool of threads."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from typing import Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.http import parse_cookie

from accounts.api.authentication import KNOWN_CALLERS
from config.middleware import GROUPED_PATHS, IS_OVERDUE
from config.monitoring import ARRIVED, ORG_ID
from evaluation.api.pending import DECIDED_BY_SERVER, PendingAnswer
from evaluation.services.groups import group_decide
from evaluation.services.ledger_store import LedgerStore
from evaluation.submissions import Submission

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

CREDENTIAL_HEADERS = ("HTTP_X_API_KEY", "HTTP_AUTHORIZATION", "HTTP_PUBLICKEY", "HTTP_LICENSEKEY")


class Exchange:
    """A request for a page, or for any route that makes no decision. It waits for as long as it takes."""

    is_groupable = False

    def __init__(self, handler: WSGIHandler, environ: dict[str, Any], receive: Receive, send: Send) -> None:
        self._handler, self._environ, self._receive, self._send = handler, environ, receive, send
        self._loop = asyncio.get_running_loop()
        self._arrived = environ[ARRIVED] = time.monotonic()
        self.finished: asyncio.Future[None] = self._loop.create_future()
        self.messages: list[Message] = []  # those still to be sent, once it is done
        self.is_done = False
        self.credential: Hashable = _credential(environ)

    @property
    def org_id(self) -> int | None:
        return self._environ.get(ORG_ID)

    def keep_waiting(self, *, is_running: bool) -> None:
        """Do nothing."""

    def finish(self, error: BaseException | None) -> None:
        if self.finished.done():  # cancelled, as at shutdown
            return
        if error:
            self.finished.set_exception(error)
        else:
            self.finished.set_result(None)

    def run(self) -> None:
        self._answer(self._handle())

    def _handle(self) -> Any:
        return self._handler(self._environ, lambda *_: None)  # type: ignore[arg-type]

    def _answer(self, response: Any) -> None:
        """Turn the response into messages. A stream is sent from here, since its cursor belongs to this thread."""
        cookies = (("Set-Cookie", cookie.OutputString()) for cookie in response.cookies.values())
        headers = [
            (name.encode("latin-1"), value.encode("latin-1").strip()) for name, value in (*response.items(), *cookies)
        ]
        start = {"type": "http.response.start", "status": response.status_code, "headers": headers}
        try:
            if response.streaming:
                self._send_from_thread(start)
                for chunk in response:
                    self._send_from_thread({"type": "http.response.body", "body": chunk, "more_body": True})
                self.messages = [{"type": "http.response.body", "body": b""}]
            else:
                self.messages = [start, {"type": "http.response.body", "body": response.content}]
            self.is_done = True
        finally:
            response.close()

    def _send_from_thread(self, message: Message) -> None:
        async def relay() -> None:
            await self._send(message)

        asyncio.run_coroutine_threadsafe(relay(), self._loop).result()


class DecisionExchange(Exchange):
    """A request for a decision. It is not decided once it has waited too long, or its client has left."""

    def __init__(self, handler: WSGIHandler, environ: dict[str, Any], receive: Receive, send: Send) -> None:
        super().__init__(handler, environ, receive, send)
        self.is_groupable = environ[DECIDED_BY_SERVER] = environ["PATH_INFO"] in GROUPED_PATHS
        self._has_left = False
        self._fault: Exception | None = None
        self._watcher: asyncio.Task[None] | None = None
        self._pending: PendingAnswer | None = None
        self._context = Context()  # its own, since the log's request id must outlast the other requests of its group

    def keep_waiting(self, *, is_running: bool) -> None:
        # Most requests are answered before the first tick, and are spared the cost of a watcher.
        self._watcher = self._watcher or self._loop.create_task(self._watch())
        if is_running:
            return
        with self.failing_alone():
            if self._pending and self._pending.submission.is_overdue:
                self._pending.submission.give_up()
                self.complete_if_decided()
            elif not self._pending and self._is_overdue():
                self.begin({})  # which needs no database, so the event loop can do it

    @contextmanager
    def failing_alone(self) -> Iterator[None]:
        """Keep a fault in the block for this request, so that the others of its group are still answered."""
        try:
            yield
        except Exception as error:  # noqa: BLE001 - `finish` raises it in the request's own task
            self._fault, self._pending, self.is_done = error, None, True

    def finish(self, error: BaseException | None) -> None:
        if self._watcher:
            self._watcher.cancel()
        super().finish(error or self._fault)

    def begin(self, known_callers: dict[str, Any]) -> Submission | None:
        """Take the request through its view, unless that is done. Return its events, if it is not answered yet."""
        if self._pending is None:
            self._environ |= {KNOWN_CALLERS: known_callers, IS_OVERDUE: self._is_overdue()}
            response = self._context.run(self._handle)
            if not isinstance(response, PendingAnswer) or response.is_complete:
                self._answer(response)
                return None
            self._pending = response
            response.submission.waiting_since, response.submission.is_abandoned = self._arrived, self._has_left
        return self._pending.submission

    def complete_if_decided(self) -> None:
        if self._pending and not self._pending.submission.remaining:
            self._context.run(self._pending.complete)
            self._answer(self._pending)

    def _is_overdue(self) -> bool:
        return self._has_left or time.monotonic() - self._arrived > settings.DECISION_WAIT_SECONDS

    async def _watch(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass
        self._has_left = True
        if self._pending:
            self._pending.submission.is_abandoned = True


def exchanges_run(exchanges: list[Exchange]) -> None:
    for exchange in exchanges:
        exchange.run()


def decisions_run(exchanges: list[DecisionExchange]) -> None:
    """Take waiting requests through their views, decide their events together, and answer those that are decided."""
    # They all arrived before any key is looked up, so one look-up shows each of them any earlier revocation.
    known_callers: dict[str, Any] = {}
    by_org: defaultdict[int, list[Submission]] = defaultdict(list)
    for exchange in exchanges:
        with exchange.failing_alone():
            if submission := exchange.begin(known_callers):
                by_org[submission.org_id].append(submission)
    for org_id, submissions in by_org.items():
        group_decide(submissions, LedgerStore(org_id))
    for exchange in exchanges:
        with exchange.failing_alone():
            exchange.complete_if_decided()


def _credential(environ: dict[str, Any]) -> int | None:
    """Return a number that is the same for requests that present the same credential, without keeping the secret."""
    presented = next((environ[name] for name in CREDENTIAL_HEADERS if name in environ), None)
    presented = presented or parse_cookie(environ.get("HTTP_COOKIE", "")).get(settings.SESSION_COOKIE_NAME)
    return hash(presented) if presented else None
