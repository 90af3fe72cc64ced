"""Who is asking, and what they may do."""

from collections.abc import Iterable

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from accounts.actor import Actor
from accounts.models import User
from accounts.permissions import Permission


def is_operator(request: HttpRequest) -> bool:
    return isinstance(request.user, User) and request.user.is_operator


def actor_of(request: HttpRequest) -> Actor:
    """The signed-in member. An operator is refused, having no organisation to act in."""
    if not isinstance(request.user, User) or request.user.is_operator:
        raise PermissionDenied
    if "actor" not in vars(request):
        vars(request)["actor"] = request.user.as_actor()
    actor: Actor = vars(request)["actor"]
    return actor


def may(request: HttpRequest, *permissions: Permission | None) -> bool:
    """Whether this is a member who has them all. None is a permission that nobody has."""
    is_member = isinstance(request.user, User) and not request.user.is_operator
    return is_member and actor_of(request).permissions.issuperset(permissions)


def may_any(request: HttpRequest, permissions: Iterable[Permission]) -> bool:
    return any(may(request, permission) for permission in permissions)
