import gc
import os
import resource
import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from core.commands.base import PlainCommand
from notifications.outgoing.sender import send_until
from notifications.outgoing.sources import event_tables

NICENESS = 10  # on a busy machine, about a tenth of another process's share


class Command(PlainCommand):
    help = "Deliver events to subscriptions until interrupted. Each worker of the quick queue runs this by itself."

    def handle(self, **options: Any) -> None:
        stopping = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            # From another thread, since the signal may arrive while this one holds the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
        event_tables()  # the last of the imports, which would be slow at a low priority
        gc.freeze()
        _allow_many_connections()
        _yield_to_decisions()
        send_until(stopping)


def _allow_many_connections() -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def _yield_to_decisions() -> None:
    os.nice(NICENESS)
    # Linux may share the processor between sessions first, and then a process's priority counts only within its own.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(NICENESS))
