"""Sends an answer that is too long to hold in memory."""

from collections.abc import Iterable, Iterator

from django.http import StreamingHttpResponse

from core.api.serializers import Data
from core.storable_json import write_json


def streamed(members: Data, name: str, parts: Iterable[list[Data]]) -> StreamingHttpResponse:
    """Return a JSON object that has these members and then the list `name`, which is sent a part at a time."""
    filled = filter(None, parts)
    first = next(filled, [])  # now, while a failure can still have its own status

    def pieces() -> Iterator[str]:
        yield write_json({**members, name: first}).removesuffix("]}")
        for items in filled:
            yield "," + write_json(items)[1:-1]
        yield "]}"

    return StreamingHttpResponse(pieces(), content_type="application/json")
