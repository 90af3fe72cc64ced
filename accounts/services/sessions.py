"""Signs users in, and issues and checks their tokens."""

import uuid
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import jwt
from django.contrib.sessions.backends.db import SessionStore
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from accounts.models import Attempt, OneTimeToken, Session, User
from accounts.services.throttle import Throttle
from core.crypto import derived_keys, digest
from core.db.batch_delete import delete_in_batches, ranges_of
from core.errors import Unauthenticated
from core.storable_json import is_storable

ACCESS_LIFETIME = timedelta(minutes=30)
REFRESH_LIFETIME = timedelta(days=7)
ALGORITHM = "HS256"
SIGNING = "sign-in tokens"

# Counted per client as well as per address, so that a stranger's guesses never lock the owner out.
WRONG_PASSWORDS = Throttle("sign-in", limit=10, window=timedelta(minutes=15))
WRONG_PASSWORD = "Incorrect e-mail address or password."  # noqa: S105


@dataclass(frozen=True)
class Tokens:
    access_token: str
    refresh_token: str


def sign_in(*, email: str, password: str, client: str) -> User:
    """Check a password, for the API and the console alike, and note the time."""
    email = User.normalize_username(email)
    with WRONG_PASSWORDS.failures(email, client):
        user = User.unscoped.filter(email=email).first() if is_storable(email) else None
        if user is None:
            User().set_password(password)  # takes as long as a real check, so that timing reveals no address
        if user is None or not user.check_password(password):
            raise Unauthenticated(WRONG_PASSWORD)
    if not user.is_active:
        raise Unauthenticated("This user is not active.")
    User.unscoped.filter(pk=user.pk).update(last_login_at=F("current_login_at"), current_login_at=timezone.now())
    return user


def session_open(*, email: str, password: str, client: str) -> Tokens:
    user = sign_in(email=email, password=password, client=client)
    if user.is_operator:
        raise Unauthenticated("An operator belongs to no organisation, and can only use the console.")
    with transaction.atomic():
        # A new password or a deactivation since the check must end this session too.
        if not User.unscoped.select_for_update().filter(pk=user.pk, session_epoch=user.session_epoch).exists():
            raise Unauthenticated(WRONG_PASSWORD)
        return _issue(user)


def session_refresh(*, refresh_token: str) -> Tokens:
    claims = _claims(refresh_token, "refresh")
    with transaction.atomic():
        user = User.unscoped.select_for_update().filter(pk=claims["sub"], is_active=True).first()
        # One statement both finds and ends the session, so of two simultaneous uses only one succeeds.
        if user is None or not user.sessions.filter(digest=digest(claims["jti"])).delete()[0]:
            raise Unauthenticated("Session not found or already revoked")
        return _issue(user)


def session_close(user: User, *, refresh_token: str) -> None:
    try:
        claims = _claims(refresh_token, "refresh")
    except Unauthenticated:
        return
    user.sessions.filter(digest=digest(claims["jti"])).delete()


def access_token_user(access_token: str) -> User:
    claims = _claims(access_token, "access")
    members = User.objects.for_org(claims["org_id"]).select_related("org").prefetch_related("roles")
    user = members.filter(pk=claims["sub"], is_active=True).first()
    if user is None:
        raise Unauthenticated("The token's user has been deleted or deactivated.")
    return user


def expired_credentials_purge() -> None:
    for model in (Attempt, OneTimeToken, Session):
        delete_in_batches(ranges_of(model.objects.filter(expires_at__lte=timezone.now()), "expires_at"))
    SessionStore.clear_expired()


def _issue(user: User) -> Tokens:
    now, jti = timezone.now(), uuid.uuid4().hex
    user.sessions.create(digest=digest(jti), expires_at=now + REFRESH_LIFETIME)
    roles = [role.name for role in user.roles.all()]
    return Tokens(
        access_token=_sign(user, "access", now, ACCESS_LIFETIME, email=user.email, roles=roles, org_id=user.org_id),
        refresh_token=_sign(user, "refresh", now, REFRESH_LIFETIME, jti=jti),
    )


def _sign(user: User, kind: str, now: datetime, lifetime: timedelta, **claims: Any) -> str:
    claims |= {"sub": str(user.pk), "type": kind, "iat": now, "exp": now + lifetime}
    return jwt.encode(claims, derived_keys(SIGNING)[0], ALGORITHM)


def _claims(token: str, kind: str) -> dict[str, Any]:
    for key in derived_keys(SIGNING):
        try:
            # Another server's clock may be a little ahead, so `iat` is not checked.
            claims = jwt.decode(token, key, [ALGORITHM], options={"require": ["exp"], "verify_iat": False})
        except jwt.ExpiredSignatureError:
            raise Unauthenticated("The token has expired.") from None
        except jwt.InvalidTokenError:
            continue
        if claims.get("type") == kind:
            return claims
    raise Unauthenticated(f"This is not a valid {kind} token.")
