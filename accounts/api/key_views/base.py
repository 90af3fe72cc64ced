"""The base view of the APIs that only keys call: the identity API, the solver and the decision log."""

from typing import Any

from django.urls import register_converter
from django.urls.converters import StringConverter

from accounts.services.keys import Caller
from core.api.views import ApiView
from core.errors import Unauthenticated
from core.storable_json import read_json


class TextConverter(StringConverter):
    """Matches `<text:name>` in a route. It is like `path`, but matches line breaks too."""

    regex = r"[\s\S]+"


register_converter(TextConverter, "text")


class KeyedView(ApiView):
    @property
    def caller(self) -> Caller:
        caller: object = self.request.user
        if not isinstance(caller, Caller):
            raise Unauthenticated("Not authenticated.")
        return caller

    def sent_body(self) -> Any:
        """Read the body as JSON, whatever type it claims. No body at all is an empty object."""
        return read_json(self.request.body) if self.request.body else {}
