"""Lets each app say which of its Celery tasks run by the clock."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from celery import shared_task

# The scheduler reads this once it has imported every app's `tasks.py`.
SCHEDULE: dict[str, dict[str, Any]] = {}


def periodic_task(every: timedelta, *, name: str | None = None) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Make a function a task that runs at this interval. Queued messages hold its name, so that must never change."""

    def register(function: Callable[[], None]) -> Callable[[], None]:
        task_name = name or f"{function.__module__}.{function.__name__}"
        SCHEDULE[task_name] = {"task": task_name, "schedule": every}
        return shared_task(name=task_name)(function)

    return register
