"""What every API route has in common: credentials, strict input, error bodies and its OpenAPI description."""

from accounts.api.conventions import fields
from accounts.api.conventions.operations import Access, operation
from accounts.api.conventions.serializers import Data, Envelope, Message, Serializer, StrictSerializer
from accounts.api.conventions.views import ApiView, shadowing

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
