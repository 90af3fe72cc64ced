import json
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from core.crypto import decrypt, encrypt
from core.storable_json import write_json
from notifications.outgoing.sources import OutgoingEvent


class SplitConfig(NamedTuple):
    """A destination's settings: those that may be shown, and those that are stored encrypted."""

    shown: dict[str, Any]
    secret: dict[str, Any]

    @classmethod
    def decrypted(cls, shown: dict[str, Any], encrypted: str) -> "SplitConfig":
        return cls(shown, json.loads(decrypt(encrypted)) if encrypted else {})

    def encrypted(self) -> str:
        return encrypt(write_json(self.secret)) if self.secret else ""


class Destination(ABC):
    """One kind of place that events are sent to. An instance sends to one such place, several events at a time."""

    def __init__(self, org_id: int, config: SplitConfig) -> None:
        self.org_id, self.config = org_id, config

    @staticmethod
    @abstractmethod
    def configure(stored: SplitConfig, given: dict[str, Any]) -> SplitConfig:
        """Return the stored settings with the given ones merged in. Raises InvalidValue, and contacts nobody."""

    @staticmethod
    @abstractmethod
    def describe(shown: dict[str, Any]) -> str:
        """Return where events go, for the audit trail."""

    @abstractmethod
    async def send(self, event: OutgoingEvent) -> None:
        """Make one attempt. Raises UpstreamFailure, with a message for the organisation."""

    @abstractmethod
    def close(self) -> None:
        """Give up what is kept between attempts. Those in progress go on."""
