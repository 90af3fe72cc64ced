"""Creates, changes and deletes users, and gives them roles."""

from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import IntegrityError

from accounts.models import Role, User
from accounts.services.changes import announce, change
from accounts.services.safeguards import forbid_escalation, refuse_lock_out
from core.actor import Actor
from core.db.validation import validate
from core.errors import InvalidValue, SoftRefusal
from core.permissions import Permission
from core.storable_json import check_storable

MAX_PASSWORD_LENGTH = 1024


def user_create(actor: Actor, *, email: str, password: str) -> User:
    with change(actor, Permission.CREATE_USER) as org:
        user = User(org=org, email=User.normalize_username(email))
        set_password(user, password)
        save_user(user)
        audit_user(actor, user, "created")
        return user


def user_update(
    actor: Actor, user_id: int, *, email: str | None = None, password: str | None = None, active: bool | None = None
) -> User:
    """Change a user. None keeps a value. The API promises an audit entry if any is given, even an unchanged one."""
    with change(actor, Permission.MODIFY_USER):
        user = User.objects.fetch(actor.org_id, pk=user_id)
        forbid_escalation(actor, user.permissions)
        if active is False and user.pk == actor.user_id:
            raise SoftRefusal("You cannot deactivate yourself.")
        given = {"email": email, "password": password, "active": active}
        if all(value is None for value in given.values()):
            return user
        if email is not None and User.normalize_username(email) != user.email:
            user.email = User.normalize_username(email)
            user.tokens.all().delete()
        if password is not None:
            set_password(user, password)
        if active is not None:
            user.is_active = active
        if password is not None or active is False:
            end_access(user)
        save_user(user)
        refuse_lock_out(actor.org_id)
        audit_user(actor, user, "updated", details=", ".join(k for k, value in given.items() if value is not None))
        return user


def user_password_change(user: User, *, password: str) -> None:
    """Set a user's own password, which takes no permission."""
    if user.is_operator:
        set_password(user, password)
        user.save(update_fields=["password"])
        return
    actor = user.as_actor()
    with change(actor):
        set_password(user, password)
        end_access(user)
        user.save(update_fields=["password", "session_epoch"])
        audit_user(actor, user, "updated", details="password")


def user_delete(actor: Actor, user_id: int) -> None:
    with change(actor, Permission.DELETE_USER):
        user = User.objects.fetch(actor.org_id, pk=user_id)
        forbid_escalation(actor, user.permissions)
        if user.pk == actor.user_id:
            raise SoftRefusal("You cannot delete yourself.")
        audit_user(actor, user, "deleted")
        user.delete()
        refuse_lock_out(actor.org_id)


def user_role_assign(actor: Actor, user_id: int, *, role_id: int) -> User:
    with change(actor, Permission.MANAGE_USER_ROLES):
        user, role = _user_and_role(actor, user_id, role_id)
        if user.roles.contains(role):
            raise SoftRefusal(f"{user.email} already has the role {role.name}.", existing=user)
        user.roles.add(role)
        audit_user(actor, user, "role_assigned", details=role.name)
        return user


def user_role_remove(actor: Actor, user_id: int, *, role_id: int) -> User:
    with change(actor, Permission.MANAGE_USER_ROLES):
        user, role = _user_and_role(actor, user_id, role_id)
        if not user.roles.contains(role):
            raise SoftRefusal(f"{user.email} does not have the role {role.name}.", existing=user)
        user.roles.remove(role)
        refuse_lock_out(actor.org_id)
        audit_user(actor, user, "role_removed", details=role.name)
        return user


def set_password(user: User, password: str) -> None:
    check_storable(password, ("password",))
    if len(password) > MAX_PASSWORD_LENGTH:
        raise InvalidValue(f"A password may have at most {MAX_PASSWORD_LENGTH} characters.", "password")
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise InvalidValue(" ".join(error.messages), "password") from None
    user.set_password(password)


def end_access(user: User) -> None:
    """End the user's sessions and void their links. The caller saves the user."""
    # Waits for a refresh in progress, whose new session would otherwise survive.
    User.unscoped.select_for_update().get(pk=user.pk)
    user.sessions.all().delete()
    user.tokens.all().delete()
    user.session_epoch += 1


def save_user(user: User) -> None:
    validate(user)
    try:
        user.save()
    except IntegrityError:  # addresses are unique across organisations, which the organisation's lock does not cover
        raise SoftRefusal(f"The address {user.email} is already in use.") from None


def audit_user(actor: Actor, user: User, action: str, **data: Any) -> None:
    announce(actor, "user", user.pk, action, name=user.email, **data)


def _user_and_role(actor: Actor, user_id: int, role_id: int) -> tuple[User, Role]:
    user, role = User.objects.fetch(actor.org_id, pk=user_id), Role.objects.fetch(actor.org_id, pk=role_id)
    forbid_escalation(actor, role.permissions)
    return user, role
