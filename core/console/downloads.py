from codecs import BOM_UTF8
from collections.abc import Iterable
from itertools import chain

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

TYPES = {"csv": "text/csv", "jsonl": "application/jsonl", "yaml": "application/yaml"}


def download(name: str, pieces: Iterable[str | bytes]) -> StreamingHttpResponse:
    """Return a UTF-8 file for the browser to save. CSV gets a byte-order mark, without which Excel garbles accents."""
    form = name.rpartition(".")[2]
    return StreamingHttpResponse(
        chain([BOM_UTF8] if form == "csv" else [], pieces),
        content_type=f"{TYPES[form]}; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(as_attachment=True, filename=name)},
    )
