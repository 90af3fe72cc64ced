from collections.abc import Iterable, Iterator

from django.http import StreamingHttpResponse

from core.api.serializers import Data
from core.storable_json import write_json


def streamed(members: Data, name: str, parts: Iterable[list[Data]]) -> StreamingHttpResponse:
    """A JSON object of these members and then a list too long to hold in memory, which comes a part at a time."""
    filled = filter(None, parts)
    first = next(filled, [])  # now, while a failure can still have its own status

    def pieces() -> Iterator[str]:
        yield write_json({**members, name: first}).removesuffix("]}")
        for items in filled:
            yield "," + write_json(items)[1:-1]
        yield "]}"

    return StreamingHttpResponse(pieces(), content_type="application/json")
