"""A client for an OpenAI-compatible chat completions endpoint.

No message here quotes the provider's own, since a 401 from it repeats part of the key.
"""

import json
import time
from typing import Any, NamedTuple

import httpx
from django.conf import settings

from core.errors import UpstreamFailure

TIMEOUT_SECONDS = 45
RETRY_WAITS = (0.5, 1.5)
LONGEST_WAIT_SECONDS = 10
MAX_REPLY_BYTES = 1024 * 1024

Message = dict[str, str]


class Reply(NamedTuple):
    text: str
    is_cut_off: bool


class _Answer(NamedTuple):
    status: int
    retry_after: str
    body: Any


def complete(messages: list[Message], *, model: str, api_key: str) -> Reply:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    request = {"model": model, "messages": messages}
    answer = _post(request, api_key, deadline)
    for usual_wait in RETRY_WAITS:
        wait = _wait_before_retry(answer, usual_wait)
        if wait is None or time.monotonic() + wait >= deadline:
            break
        time.sleep(wait)
        answer = _post(request, api_key, deadline)
    if answer.status != httpx.codes.OK:
        raise UpstreamFailure(_explain(answer))
    return _reply(answer.body)


def _post(request: dict[str, Any], api_key: str, deadline: float) -> _Answer:
    url, headers = f"{settings.AI_BASE_URL}/chat/completions", {"Authorization": f"Bearer {api_key}"}
    content = b""
    try:
        with httpx.stream("POST", url, json=request, headers=headers, timeout=deadline - time.monotonic()) as response:
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > MAX_REPLY_BYTES:
                    raise UpstreamFailure("The AI provider's answer is too long.")
                if time.monotonic() > deadline:  # httpx's timeout is for each read, which a trickle never exceeds
                    raise httpx.ReadTimeout("deadline")
    except httpx.TimeoutException:
        raise UpstreamFailure(f"The AI provider did not answer within {TIMEOUT_SECONDS} seconds.") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError):
        raise UpstreamFailure("The AI provider could not be reached.") from None
    try:
        body = json.loads(content)
    except (ValueError, RecursionError):
        body = None
    return _Answer(response.status_code, response.headers.get("Retry-After", ""), body)


def _wait_before_retry(answer: _Answer, usual: float) -> float | None:
    """Return the seconds to wait before asking again. None if that would not help, or would take too long."""
    if answer.status < 500 and (answer.status != httpx.codes.TOO_MANY_REQUESTS or _is_out_of_quota(answer)):
        return None
    wait = _asked_wait(answer)
    return usual if wait is None else wait if wait <= LONGEST_WAIT_SECONDS else None


def _asked_wait(answer: _Answer) -> float | None:
    return float(answer.retry_after) if answer.retry_after.replace(".", "", 1).isdecimal() else None


def _is_out_of_quota(answer: _Answer) -> bool:
    """Return whether the account has used up its quota. That has the same status as a rate limit."""
    return "insufficient_quota" in (_value_at(answer.body, "error", "code"), _value_at(answer.body, "error", "type"))


def _explain(answer: _Answer) -> str:
    if answer.status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return "The AI provider refused the API key; check it in the settings."
    if answer.status == httpx.codes.NOT_FOUND:
        return "The AI provider does not know that model, or the operator's base URL is wrong."
    if answer.status != httpx.codes.TOO_MANY_REQUESTS:
        return f"The AI provider failed with status {answer.status}."
    if _is_out_of_quota(answer):
        return "The account at the AI provider has used up its quota."
    wait = _asked_wait(answer)
    return f"The AI provider is limiting requests; try again {'shortly' if wait is None else f'in {wait:g} seconds'}."


def _reply(body: Any) -> Reply:
    choice = _value_at(body, "choices", 0)
    text, ending = _value_at(choice, "message", "content"), _value_at(choice, "finish_reason")
    if _value_at(choice, "message", "refusal") or ending == "content_filter":
        raise UpstreamFailure("The model declined to write this rule.")
    if not isinstance(text, str) or not text.strip():
        raise UpstreamFailure("The AI provider returned no draft.")
    return Reply(text.encode(errors="replace").decode(), is_cut_off=ending == "length")


def _value_at(value: Any, *path: str | int) -> Any:
    try:
        for step in path:
            value = value[step]
    except (LookupError, TypeError):
        return None
    return value
