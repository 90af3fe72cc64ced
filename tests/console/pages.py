"""What a page says, and what it costs."""

import re
from html import unescape

from django.db import connection
from django.test.utils import CaptureQueriesContext


def words(response):
    """The page as it reads, without its icons."""
    text = re.sub(r'<span class="material-symbols-outlined".*?</span>', "", response.text)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", text)).split())


def queries(client, url):
    with CaptureQueriesContext(connection) as captured:
        client.get(url)
    return [query["sql"] for query in captured]
