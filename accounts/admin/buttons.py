from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from accounts.actor import Actor
from accounts.permissions import Permission


@dataclass(frozen=True)
class Button:
    """Something done to one object with one click. It is a POST, and shown only when it applies.

    In `done` and `confirm`, {} stands for the object's name.
    """

    name: str
    label: str
    permission: Permission
    service: Callable[[Actor, int], object]
    done: str
    _: KW_ONLY
    applies: Callable[[Any], bool] = lambda _: True
    variant: str = ""  # primary or danger
    confirm: str = ""
    preview: str = ""  # the URL name of a fragment that shows the impact, offered beside the question
    removes: bool = False  # the object's page is gone afterwards
    in_rows: bool = False
    in_bulk: bool = False


def delete_button(
    permission: Permission, service: Callable[[Actor, int], object], consequence: str, **options: Any
) -> Button:
    options = {"variant": "danger", "confirm": f"Delete {{}}? {consequence}", "removes": True, **options}
    return Button("delete", "Delete", permission, service, "{} was deleted.", **options)


@dataclass(frozen=True)
class Offer:
    """A button as one object's page or row shows it."""

    button: Button
    url: str
    confirm: str
    preview_url: str = ""
