"""Kinds of job for the tests. Real workers load this module with `--include`."""

import os
import time
from pathlib import Path

from celery import shared_task

from core.errors import Rejected
from core.permissions import Permission
from jobs.kinds import Kind, register

NEEDS = {"needs": (Permission.MODIFY_RULE,), "read_needs": (Permission.VIEW_RULES,)}


def square(work):
    if work.share == "refuse":
        raise Rejected("That cannot be\x00 squared.")
    return work.share**2


def wait_at_gate(work):
    """Leave this process's id in the folder, then wait there until the test opens the gate."""
    folder = Path(work.params["folder"])
    with (folder / "arrivals").open("a") as arrivals:
        print(os.getpid(), file=arrivals)
    try:
        while not (folder / "open").exists():
            work.report(0.5, "Waiting.")
            time.sleep(0.02)
    finally:
        (folder / "left").touch()
    work.job.refresh_from_db()
    return work.share


def tidy(job):
    (Path(job.params["folder"]) / "tidied").touch()


@shared_task
def touch(path):
    Path(path).touch()


SQUARES = register(
    Kind("squares", square, split=lambda work: work.params["numbers"], merge=lambda _, squares: squares, **NEEDS)
)
GATED = register(
    Kind("gated", wait_at_gate, split=lambda work: range(work.params["parts"]), merge=lambda _, each: each, **NEEDS)
)
GATED_ONCE = register(Kind("gated_once", wait_at_gate, repeatable=False, clean_up=tidy, **NEEDS))
