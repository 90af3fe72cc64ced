"""Secrets at rest: hashed where they need only be recognised, encrypted where they must be read back."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

from core.errors import Unavailable


def digest(secret: str) -> str:
    """Return the secret's SHA-256. A fast hash is enough for long random secrets; passwords use Argon2 instead."""
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


def derived_keys(purpose: str) -> list[bytes]:
    """Derive a key for this purpose alone from each secret key, and return them with the current one first."""
    secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    return [salted_hmac("precedent", purpose, secret, algorithm="sha256").digest() for secret in secrets]


def encrypt(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def decrypt(stored: str) -> str:
    try:
        return _cipher().decrypt(stored).decode()
    except InvalidToken:
        raise Unavailable(
            "A stored secret was encrypted under another secret key; add that key to PRECEDENT_OLD_SECRET_KEYS."
        ) from None


def _cipher() -> MultiFernet:
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key)) for key in derived_keys("secrets at rest")])
