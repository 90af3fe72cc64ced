from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from django.http import HttpRequest

from core.actor import Actor
from core.permissions import Permission


@dataclass(frozen=True)
class Button:
    """A button that calls a service on one object. It sends a POST, and is shown only when it applies.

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
    # Gives the context in which the service runs for all the chosen objects. It may raise NeedsConfirmation.
    guard: Callable[[HttpRequest, Sequence[Any]], AbstractContextManager[object]] = lambda *_: nullcontext()


def delete_button(
    permission: Permission, service: Callable[[Actor, int], object], consequence: str, **options: Any
) -> Button:
    options = {"variant": "danger", "confirm": f"Delete {{}}? {consequence}", "removes": True, **options}
    return Button("delete", "Delete", permission, service, "{} was deleted.", **options)


def switch_buttons(
    permission: Permission, update: Callable[..., object], field: str, *, on: str, off: str
) -> list[Button]:
    """Return an on button and an off button for a list's rows.

    They call `update` with `field` set to True or False. Each label must be a verb that ends in e.
    """

    def button(label: str, *, value: bool) -> Button:
        return Button(
            label.lower(),
            label,
            permission,
            partial(update, **{field: value}),
            f"{{}} is {label.lower()}d.",
            applies=lambda obj: getattr(obj, field) != value,
            in_rows=True,
        )

    return [button(on, value=True), button(off, value=False)]


@dataclass(frozen=True)
class Offer:
    """A button as one object's page or row shows it."""

    button: Button
    url: str
    confirm: str
    preview_url: str = ""
