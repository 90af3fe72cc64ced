"""Sends and redeems invitations and password resets. Each is a mailed link that sets a password once."""

import logging
import secrets
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from accounts.models import OneTimeToken, User
from accounts.services.changes import change
from accounts.services.safeguards import forbid_escalation
from accounts.services.throttle import Throttle
from accounts.services.users import audit_user, end_access, save_user, set_password
from core.actor import Actor
from core.crypto import digest
from core.db.validation import validate
from core.errors import Rejected, SoftRefusal, Throttled
from core.permissions import Permission

logger = logging.getLogger(__name__)

# A client has a smaller share than an address, so that one stranger cannot use up a user's resets.
RESETS_FROM_CLIENT = Throttle("reset from client", limit=3, window=timedelta(minutes=15))
RESETS_TO_ADDRESS = Throttle("reset to address", limit=10, window=timedelta(minutes=15))


@dataclass(frozen=True)
class MailedLink:
    purpose: OneTimeToken.Purpose
    hours: int
    page: str
    subject: str
    audit_action: str


INVITATION = MailedLink(OneTimeToken.Purpose.INVITATION, 72, "accept-invite", "Join Precedent", "invitation_accepted")
RESET = MailedLink(OneTimeToken.Purpose.RESET, 1, "reset-password", "Reset your Precedent password", "password_reset")


def user_invite(actor: Actor, *, email: str) -> User:
    """Mail an invitation, and return the inactive user that it is for."""
    actor.require(Permission.CREATE_USER)
    # Sent before the transaction, which a slow mail server would hold open. Should that fail, the link is void.
    token = _send(INVITATION, _invitee(actor, email), inviter=actor.name)
    if token is None:
        raise SoftRefusal("The invitation could not be sent. Ask the operator to check the mail settings.")
    with change(actor, Permission.CREATE_USER):
        user = _invitee(actor, email)
        save_user(user)
        _store_token(INVITATION, user, token)
        audit_user(actor, user, "invited")
        return user


def password_reset_request(*, email: str, client: str) -> None:
    """Mail an active member a link. Whatever happens, the caller learns nothing about the address."""
    email = User.normalize_username(email)
    try:
        RESETS_FROM_CLIENT.attempt(email, client)
        RESETS_TO_ADDRESS.attempt(email)
    except Throttled:
        return
    user = User.unscoped.filter(email=email, is_active=True, org__isnull=False).first()
    if user and (token := _send(RESET, user)):
        with change(user.as_actor()):
            # The link must not outlive a change of address, password or status made while it was being sent.
            if User.unscoped.filter(pk=user.pk, email=email, session_epoch=user.session_epoch).exists():
                _store_token(RESET, user, token)


def link_holder(link: MailedLink, token: str) -> User:
    """Return the user whose open link has this token, or raise Rejected."""
    open_tokens = OneTimeToken.objects.filter(purpose=link.purpose, expires_at__gt=timezone.now())
    if found := open_tokens.filter(digest=digest(token)).select_related("user").first():
        return found.user
    raise Rejected("This link has expired, has been used, or has been replaced by a newer one.")


def link_redeem(link: MailedLink, *, token: str, password: str) -> User:
    """Set the password of the link's user, activate them, and end their sessions and links."""
    actor = link_holder(link, token).as_actor()
    with change(actor):
        user = link_holder(link, token)  # again under the lock, so that the link works only once
        set_password(user, password)
        user.is_active = True
        end_access(user)
        save_user(user)
        audit_user(actor, user, link.audit_action)
        return user


def _invitee(actor: Actor, email: str) -> User:
    new_user = User(org_id=actor.org_id, email=User.normalize_username(email), is_active=False)
    new_user.set_unusable_password()
    validate(new_user)
    user = User.unscoped.filter(email=new_user.email).first()
    if user is None:
        return new_user
    if user.is_active or user.org_id != actor.org_id:
        raise SoftRefusal(f"The address {user.email} is already in use.")
    forbid_escalation(actor, user.permissions)
    return user


def _send(link: MailedLink, user: User, **context: str) -> str | None:
    """Mail the link and return its token, or None if the mail could not be sent."""
    token = secrets.token_urlsafe(32)
    url = f"{settings.PUBLIC_URL}{reverse(link.page)}?token={token}"
    body = render_to_string(f"mail/{link.purpose}.txt", {"url": url, "org": user.org, "hours": link.hours, **context})
    try:
        send_mail(link.subject, body, None, [user.email])
    except (OSError, ValueError):  # SMTP's errors are OSErrors too
        logger.exception("Could not send a mail")
        return None
    return token


def _store_token(link: MailedLink, user: User, token: str) -> None:
    user.tokens.filter(purpose=link.purpose).delete()
    expires_at = timezone.now() + timedelta(hours=link.hours)
    user.tokens.create(purpose=link.purpose, digest=digest(token), expires_at=expires_at)
