"""Notes when each key was last used. This is not audited, and is written off the request's thread."""

import time
import uuid
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from accounts.models import Key
from core.batching import Batcher

EVERY_SECONDS = 60
# Another process that wrote this recently has said enough.
RECENT = timedelta(seconds=50)

_due_at: dict[uuid.UUID, float] = {}


def key_use_note(gid: uuid.UUID) -> None:
    now = time.monotonic()
    if now >= _due_at.get(gid, now):
        _due_at[gid] = now + EVERY_SECONDS
        _uses.note(gid)


def _write(gids: set[uuid.UUID]) -> None:
    now = timezone.now()
    Key.unscoped.filter(Q(last_used_at=None) | Q(last_used_at__lt=now - RECENT), gid__in=gids).update(last_used_at=now)


_uses = Batcher("uses of keys", _write)
