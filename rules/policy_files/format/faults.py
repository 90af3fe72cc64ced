from collections.abc import Iterable
from typing import NamedTuple, Self

from core.errors import Rejected

SHOWN_FAULTS = 100


class FileFault(NamedTuple):
    """One fault in a policy file. `subject` is the part of the policy at fault, such as "rule 'HIGH_AMOUNT'"."""

    line: int | None
    message: str
    subject: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.subject]))
        return visible(f"{place[0].upper()}{place[1:]}: {self.message}" if place else self.message)


class PolicyFileError(Rejected):
    """A policy file cannot be used. `faults` holds each fault once, in the order of the file."""

    def __init__(self, faults: Iterable[FileFault]) -> None:
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)
        lines = [str(fault) for fault in self.faults[:SHOWN_FAULTS]]
        if len(self.faults) > SHOWN_FAULTS:
            lines.append(f"There are {len(self.faults) - SHOWN_FAULTS:,} more faults.")
        super().__init__("\n".join(lines))

    @classmethod
    def at(cls, line: int | None, message: str) -> Self:
        return cls([FileFault(line, message)])


def visible(text: str) -> str:
    """Escape unprintable characters, so that text from a file can neither hide nor forge a line of output."""
    return "".join(each if each.isprintable() or each == "\t" else ascii(each)[1:-1] for each in text)
