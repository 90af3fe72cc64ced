"""What the APIs that only keys call have in common: the identity API, the solver and the decision log."""

from typing import Any

from django.urls import register_converter
from django.urls.converters import StringConverter

from accounts.services.keys import Caller
from core.api.views import ApiView
from core.errors import Unauthenticated
from core.storable_json import read_json


class TextConverter(StringConverter):
    """`<text:name>` in a route: as `path`, but line breaks too."""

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
        """JSON, whatever type it claims. No body at all is an empty object."""
        return read_json(self.request.body) if self.request.body else {}
