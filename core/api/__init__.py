"""Provides what every API route needs: credentials, strict input, error bodies and its OpenAPI description."""

from core.api import fields
from core.api.operations import Access, operation
from core.api.serializers import Data, Envelope, Message, Serializer, StrictSerializer
from core.api.views import ApiView, shadowing

__all__ = [
    "Access",
    "ApiView",
    "Data",
    "Envelope",
    "Message",
    "Serializer",
    "StrictSerializer",
    "fields",
    "operation",
    "shadowing",
]
