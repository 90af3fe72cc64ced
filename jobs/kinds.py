"""What an app says about a kind of job, and what the job's code is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from core.actor import Actor
from core.permissions import Permission
from jobs.models import Job


class Stopped(BaseException):
    """Raised in a job's code when the job has ended, or its part went to another worker.

    It is a BaseException, so that `except Exception` does not catch it by accident.
    """


class Report(Protocol):
    def __call__(self, fraction: float, note: str = "") -> None:
        """Say how much of this part is done, from 0 to 1; cheap enough for every batch. It may raise Stopped."""


@dataclass(frozen=True, slots=True)
class Work:
    job: Job
    actor: Actor  # whoever started the job, with just the permissions that its kind needs
    share: Any  # the item from `split` that this part covers
    report: Report

    @property
    def org_id(self) -> int:
        return self.job.org_id

    @property
    def params(self) -> Any:
        return self.job.params


@dataclass(frozen=True, slots=True)
class Kind:
    """A kind of job: its code, and the permissions that it needs.

    Without `split` and `merge` a job is one part, whose result is the job's. Shares and results are JSON.
    """

    name: str
    run: Callable[[Work], Any]
    needs: tuple[Permission, ...]  # to start or cancel one
    read_needs: tuple[Permission, ...]
    split: Callable[[Work], Sequence[Any]] | None = None  # gives the shares: each is run by whichever worker is free
    merge: Callable[[Work, list[Any]], Any] | None = None  # gives the job's result from the shares', in their order
    repeatable: bool = True  # whether a part that was interrupted may start again; if not, the job fails
    clean_up: Callable[[Job], None] | None = None  # called once the job has ended, in whatever way


KINDS: dict[str, Kind] = {}


def register(kind: Kind) -> Kind:
    if kind.name in KINDS:
        raise ValueError(f"There is already a kind of job named '{kind.name}'.")
    if (kind.split is None) != (kind.merge is None):
        raise ValueError(f"The kind '{kind.name}' must have both split and merge, or neither.")
    KINDS[kind.name] = kind
    return kind
