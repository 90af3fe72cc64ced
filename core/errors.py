"""What services raise. Each API, the console and the commands translate these into their own form."""

from collections.abc import Mapping


class DomainError(Exception):
    """The request cannot be carried out and nothing has changed. The message is written for the user."""

    facts: Mapping[str, object] = {}  # further fields for an API's answer


class Unauthenticated(DomainError):
    """The credentials identify nobody."""


class Forbidden(DomainError):
    """The actor lacks a permission."""


class NotFound(DomainError):
    """The actor's organisation has no such thing."""


class Rejected(DomainError):
    """The request is well formed but cannot be applied to things as they are."""


class Conflict(DomainError):
    """The change collides with one already made."""


class SoftRefusal(DomainError):
    """A refusal that the user can be expected to meet in ordinary work, such as a name that is taken."""

    def __init__(self, message: str, *, existing: object = None) -> None:
        super().__init__(message)
        self.existing = existing


class InvalidValue(DomainError):
    """One value is unacceptable, whatever is stored. `path` says where it is, starting with the field's name."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class TooLarge(DomainError):
    """The request is over a stated limit."""


class Throttled(DomainError):
    def __init__(self, message: str, *, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Unavailable(DomainError):
    """Something that the request needs is switched off or not set up."""


class Overloaded(Unavailable):
    """The request waited too long for its turn."""

    retry_after = 1

    def __init__(self) -> None:
        super().__init__("The server is too busy to decide this in time. Nothing was stored; try again.")


class UpstreamFailure(DomainError):
    """A call to another service failed."""
