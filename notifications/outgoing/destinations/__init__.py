"""The kinds of destination. Each has a file here, and all share the queue, its retries and the encryption."""

from notifications.outgoing.destinations.base import Destination, SplitConfig
from notifications.outgoing.destinations.webhook import Webhook

DESTINATIONS: dict[str, type[Destination]] = {"webhook": Webhook}

__all__ = ["DESTINATIONS", "Destination", "SplitConfig"]
