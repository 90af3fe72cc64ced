"""Posts each event as JSON, signed both in ezrules' way and in that of Standard Webhooks."""

import base64
import hmac
import json
import re
import time
from contextlib import suppress
from typing import Any

from core.errors import InvalidValue, UpstreamFailure
from core.times import write_time
from notifications.outgoing.destinations.base import Destination, SplitConfig
from notifications.outgoing.https import Headers, HttpsClient, endpoint_of
from notifications.outgoing.sources import EVENT_VERSION, OutgoingEvent

HIDDEN = "****"
STANDARD_PREFIX = "whsec_"
MOST_HEADERS = 50
MOST_HEADER_LENGTH = 8192
# A subscription's headers of these names are not sent: ours, and those that say how to read the request.
RESERVED_HEADERS = {
    *("content-type", "x-ezrules-event-id", "x-ezrules-signature"),
    *("webhook-id", "webhook-timestamp", "webhook-signature"),
    *("host", "content-length", "transfer-encoding", "connection", "expect", "upgrade", "te", "trailer"),
}

_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]{1,255}")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_write_body = json.JSONEncoder(separators=(",", ":"), sort_keys=True).encode


class Webhook(Destination):
    def __init__(self, org_id: int, config: SplitConfig) -> None:
        super().__init__(org_id, config)
        self._client = HttpsClient(endpoint_of(config.shown["url"]))
        self._secret = config.secret.get("secret", "")
        self._standard_key = _standard_key(self._secret)
        own = {name: value for name, value in config.secret.get("headers", {}).items() if _may_be_sent(name)}
        agent = {} if "user-agent" in map(str.lower, own) else {"User-Agent": "Precedent"}
        fixed = {"Content-Type": "application/json", **agent, **own}
        self._headers = [(name.encode(), value.encode()) for name, value in fixed.items()]

    @staticmethod
    def configure(stored: SplitConfig, given: dict[str, Any]) -> SplitConfig:
        shown = stored.shown | given
        endpoint_of(shown.get("url"), "config", "url")
        secret = shown.pop("secret", stored.secret.get("secret"))
        if not isinstance(secret, str | None):
            raise InvalidValue("Expected a string.", "config", "secret")
        headers = _checked_headers(shown.get("headers"), stored.secret.get("headers", {}))
        if headers:
            shown["headers"] = dict.fromkeys(headers, HIDDEN)
        return SplitConfig(shown, {name: value for name, value in (("secret", secret), ("headers", headers)) if value})

    @staticmethod
    def describe(shown: dict[str, Any]) -> str:
        return f"https://{endpoint_of(shown['url']).authority.decode()}"  # the rest of a URL often holds a token

    async def send(self, event: OutgoingEvent) -> None:
        body = self._body(event)
        status = await self._client.post([*self._headers, *self._proof(event.external_event_id.encode(), body)], body)
        if not 200 <= status < 300:
            remark = " Redirects are not followed." if 300 <= status < 400 else ""
            raise UpstreamFailure(f"The receiver answered {status}.{remark}")

    def close(self) -> None:
        self._client.close()

    def _body(self, event: OutgoingEvent) -> bytes:
        message = {
            "event_id": event.external_event_id,
            "event_type": event.event_type,
            "event_version": EVENT_VERSION,
            "occurred_at": write_time(event.occurred_at),
            "organisation_id": self.org_id,
            "payload": event.payload,
        }
        return _write_body(message).encode()

    def _proof(self, event_id: bytes, body: bytes) -> Headers:
        """Return the headers that name the event and, with a secret, sign it."""
        named = [(b"X-Ezrules-Event-Id", event_id)]
        if not self._secret:
            return named
        now = b"%d" % time.time()
        standard = hmac.digest(self._standard_key, b".".join([event_id, now, body]), "sha256")
        return [
            *named,
            (b"X-Ezrules-Signature", b"sha256=" + hmac.digest(self._secret.encode(), body, "sha256").hex().encode()),
            (b"webhook-id", event_id),
            (b"webhook-timestamp", now),
            (b"webhook-signature", b"v1," + base64.b64encode(standard)),
        ]


def _may_be_sent(name: str) -> bool:
    return name.lower() not in RESERVED_HEADERS


def _standard_key(secret: str) -> bytes:
    """Return the key for `webhook-signature`. It decodes as leniently as the Standard Webhooks libraries do."""
    if secret.startswith(STANDARD_PREFIX):
        with suppress(ValueError):
            return base64.b64decode(secret.removeprefix(STANDARD_PREFIX) + "==") or secret.encode()
    return secret.encode()


def _checked_headers(given: object, stored: dict[str, str]) -> dict[str, str]:
    """Return the headers as text, with the stored value wherever the given one is HIDDEN."""
    if given is None:
        return {}
    if not isinstance(given, dict) or len(given) > MOST_HEADERS:
        raise InvalidValue(f"Expected an object with at most {MOST_HEADERS} headers.", "config", "headers")
    kept = {name.lower(): value for name, value in stored.items()}
    headers = {}
    for name, value in given.items():
        path = ("config", "headers", name)
        if not _HEADER_NAME.fullmatch(name):
            raise InvalidValue("This is not a valid name for a header.", *path)
        if value == HIDDEN and name.lower() not in kept:
            raise InvalidValue(f"{HIDDEN} keeps a stored value, but this header has none.", *path)
        text = stored.get(name, kept[name.lower()]) if value == HIDDEN else str(value).strip(" \t")
        if not isinstance(value, str | int | float) or _CONTROL.search(text) or len(text) > MOST_HEADER_LENGTH:
            raise InvalidValue(f"Expected one line of text, of at most {MOST_HEADER_LENGTH:,} characters.", *path)
        headers[name] = text
    return headers
