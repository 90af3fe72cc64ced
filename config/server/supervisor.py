"""Keeps a set of child processes running, and leaves none behind."""

import contextlib
import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence

from config.environment import ROOT

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
GRACE_SECONDS = 15
RESTART_SECONDS = 1
PR_SET_PDEATHSIG = 1


class Child:
    """A command in a process group of its own, so that whatever it forks can be ended with it."""

    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.name, self.command, self.environment = name, command, environment
        self._start()

    def restart_if_dead(self) -> None:
        if self.process.poll() is None or time.monotonic() - self.started < RESTART_SECONDS:
            return
        logger.error("The %s ended with status %s and is being restarted.", self.name, self.process.returncode)
        self._kill_group()
        self._start()

    def ask_to_stop(self) -> None:
        self.process.terminate()

    def stop_by(self, deadline: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0, deadline - time.monotonic()))
        self._kill_group()
        self.process.wait()

    def _start(self) -> None:
        self.started = time.monotonic()
        self.process = subprocess.Popen(  # noqa: S603 - the commands are our own
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=_end_with_parent,
        )

    def _kill_group(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)


def supervise(
    commands: Mapping[str, Sequence[str]], environment: Mapping[str, str], *, announce: Callable[[], bool]
) -> None:
    """Run the commands until interrupted. `announce` is tried until it returns True."""
    stopping = threading.Event()
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:  # nohup keeps its meaning
            signal.signal(number, lambda *_: stopping.set())
    children: list[Child] = []
    try:
        children.extend(Child(name, command, environment) for name, command in commands.items())
        announced = False
        while not stopping.wait(0.2):
            announced = announced or announce()
            for child in children:
                child.restart_if_dead()
    finally:
        for child in children:
            child.ask_to_stop()
        deadline = time.monotonic() + GRACE_SECONDS
        for child in children:
            child.stop_by(deadline)


def child_environment() -> dict[str, str]:
    """Return the variables that make a child import this copy of Precedent, never a `config` folder where it starts."""
    return {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
        "PYTHONSAFEPATH": "1",
    }


def _end_with_parent() -> None:
    """Have Linux stop the child even if the supervisor is killed outright."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
