"""What every API route has in common: credentials, strict input, error bodies and its OpenAPI description."""

from accounts.api.conventions import fields
from accounts.api.conventions.serializers import Data, Envelope, Message, Serializer, StrictSerializer
from accounts.api.conventions.views import Access, ApiView, operation, shadowing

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
