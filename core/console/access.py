"""Finds who is signed in to the console, and what they may do."""

from collections.abc import Iterable

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils.module_loading import import_string

from core.actor import Actor
from core.permissions import Permission


def actor_of(request: HttpRequest) -> Actor:
    """Return the signed-in member. An operator is refused, having no organisation to act in."""
    if (actor := _member(request)) is None:
        raise PermissionDenied
    return actor


def may(request: HttpRequest, *permissions: Permission | None) -> bool:
    """Return whether this is a member who has them all. None is a permission that nobody has."""
    return (actor := _member(request)) is not None and actor.permissions.issuperset(permissions)


def may_any(request: HttpRequest, permissions: Iterable[Permission]) -> bool:
    return any(may(request, permission) for permission in permissions)


def _member(request: HttpRequest) -> Actor | None:
    if vars(request).get("actor") is None:
        vars(request)["actor"] = import_string(settings.CONSOLE_ACTOR)(request)
    actor: Actor | None = vars(request)["actor"]
    return actor
