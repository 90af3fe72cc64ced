"""The console's websocket."""

import asyncio
import contextlib
import json
import logging
from collections.abc import Mapping
from typing import Any

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.http import QueryDict, parse_cookie
from django.http.request import split_domain_port, validate_host

from accounts.backends import session_actor
from analytics.services.live_states import TOPICS, State, is_changing, live_states
from core.errors import Forbidden, Unauthenticated
from jobs.services.working import DATABASE_TROUBLE
from notifications.wakeups import listener

logger = logging.getLogger(__name__)

POLL_SECONDS = 2
REST_SECONDS = 1
SIGNED_OUT, FORBIDDEN, SERVER_ERROR = 4401, 4403, 1011


class RefusingConsumer(AsyncWebsocketConsumer):
    """Refuses every websocket connection, answering its handshake with 403."""

    # Channels would subscribe each connection to the layer, and fail it whenever Redis is down.
    channel_layer_alias = None

    async def connect(self) -> None:
        await self.close()


class LiveConsumer(RefusingConsumer):
    """`/admin/live`, or `/admin/live?topics=unread,jobs` for only some topics. What the browser sends is ignored.

    Every message is a JSON object that holds the whole present state of the topic named by its `type`. Each topic is
    sent on connecting and then whenever it differs, at most once a second, so a page replaces what it shows and misses
    nothing by reconnecting. Lists hold at most 20 items; times are ISO 8601 in UTC; names and notes are users' text.

        {"type": "topics", "topics": ["unread", "incidents", "jobs", "decisions"]}
            Those asked for that the user may see. It comes first, and again when their permissions change it.

        {"type": "unread", "count": 3}
            The user's unread notifications. Needs view_alerts or promote_rules.

        {"type": "incidents", "open": 1, "incidents": [{"id", "alert_id", "alert_name", "outcome", "observed_count",
                "threshold", "triggered_at", "acknowledged_by"}]}
            Newest first. `open` counts all that are unacknowledged, whose `acknowledged_by` is null. Needs view_alerts.

        {"type": "jobs", "jobs": [{"id", "uuid", "kind", "rule_id", "status", "progress", "note", "error"}]}
            Those unfinished, then those that ended in the last five minutes, latest first. `status` is pending,
            running, done, failed or cancelled, and `progress` is from 0 to 1. Only kinds that the user may read.

        {"type": "decisions", "decisions": [{"id", "transaction_id", "event_version", "resolved_outcome", "is_current",
                "is_imported", "decided_at"}]}
            Newest first; under heavy traffic, those in between are never sent. Needs view_rules.

    The handshake is refused with 403 from another origin, without a console session, or with no topic to see. An open
    connection is closed with code 4401 when its session ends and 4403 when no topic is left. After any other code,
    connect again.
    """

    _pushing: asyncio.Task[None] | None = None

    async def __call__(self, *arguments: Any) -> None:
        try:
            await super().__call__(*arguments)
        finally:
            if self._pushing is not None:
                self._pushing.cancel()

    async def connect(self) -> None:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        self._session_key = parse_cookie(headers.get("cookie", "")).get(settings.SESSION_COOKIE_NAME)
        self._topics = QueryDict(self.scope["query_string"]).get("topics", ",".join(TOPICS)).split(",")
        self._sent: dict[str, State] = {}
        try:
            _require_own_origin(headers, secure=self.scope["scheme"] in ("wss", "https"))
            org_id, states = await self._read()
        except (Unauthenticated, Forbidden, *DATABASE_TROUBLE):
            await self.close()
        else:
            await self.accept()
            self._pushing = asyncio.create_task(self._push_until_closed(org_id, states))

    async def _read(self) -> tuple[int, dict[str, State]]:
        """Return the user's organisation and the present state of each topic.

        All of a process's websockets take turns on one thread, and so on one connection to the database.
        """

        def read() -> tuple[int, dict[str, State]]:
            actor = session_actor(self._session_key)
            return actor.org_id, live_states(actor, self._topics)

        result: tuple[int, dict[str, State]] = await database_sync_to_async(read)()
        return result

    async def _push_until_closed(self, org_id: int, states: dict[str, State]) -> None:
        try:
            with listener.subscribe(org_id) as woken:
                while True:
                    await self._send_changes(states)
                    await asyncio.sleep(REST_SECONDS)
                    if not is_changing(states):
                        with contextlib.suppress(TimeoutError):
                            await asyncio.wait_for(woken.wait(), POLL_SECONDS - REST_SECONDS)
                    woken.clear()
                    with contextlib.suppress(*DATABASE_TROUBLE):  # the page keeps what it has until the next turn
                        _, states = await self._read()
        except Unauthenticated:
            await self.close(SIGNED_OUT)
        except Forbidden:
            await self.close(FORBIDDEN)
        except Exception:
            logger.exception("A live connection failed.")
            await self.close(SERVER_ERROR)

    async def _send_changes(self, states: dict[str, State]) -> None:
        messages = {"topics": {"topics": list(states)}, **states}
        for topic, state in messages.items():
            if state != self._sent.get(topic):
                await self.send(json.dumps({"type": topic, **state}, cls=DjangoJSONEncoder))
        self._sent = messages


def _require_own_origin(headers: Mapping[str, str], *, secure: bool) -> None:
    """Raise Forbidden unless the request comes from the console's own pages.

    This is the test that Django applies to a form. Channels' own ignores the port, and ports share cookies.
    """
    host, allowed = headers.get("host", ""), [*settings.CSRF_TRUSTED_ORIGINS]
    if validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS):
        allowed.append(f"{'https' if secure else 'http'}://{host}")
    if headers.get("origin") not in allowed:
        raise Forbidden("Only the console's own pages may connect.")
