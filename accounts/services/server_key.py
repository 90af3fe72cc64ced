"""Keeps the server's key pair. It belongs to no organisation and never changes, so each process reads it once."""

from functools import cache, lru_cache

from accounts.models import ServerKey
from core.crypto import decrypt, encrypt
from core.ecdh import KeyPair, SharedKey

CACHED_CHANNELS = 1024


def stored_key_pair() -> KeyPair:
    """Return the key pair from the database, creating it on first use. Processes that race all get the same one."""
    if (stored := ServerKey.objects.first()) is None:
        made = {"private_key": encrypt(KeyPair.generate().private_key)}
        stored, _ = ServerKey.objects.get_or_create(pk=ServerKey.ONLY, defaults=made)
    return KeyPair(decrypt(stored.private_key))


server_key_pair = cache(stored_key_pair)


@lru_cache(maxsize=CACHED_CHANNELS)
def channel_with(public_key: str) -> SharedKey:
    """Return the key shared with this caller. It is cached, since working it out is most of a request's time."""
    return server_key_pair().channel_with(public_key)
