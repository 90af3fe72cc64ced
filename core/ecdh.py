"""The identity API's encrypted mode: ECDH on secp256k1, whose raw result is the key for AES-256-GCM.

Keys and encrypted texts are base64. Whatever cannot be read raises ValueError.
"""

import base64
import os
from typing import Self

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

CURVE = ec.SECP256K1()
SCALAR_BYTES = 32
IV_BYTES = 16
UNCOMPRESSED = b"\x04"  # the usual first byte of a point, which clients leave out


class SharedKey:
    """Encrypts and decrypts with the key that two key pairs agree on."""

    def __init__(self, shared_key: bytes) -> None:
        self._cipher = AESGCM(shared_key)

    def seal(self, plain: bytes) -> str:
        iv = os.urandom(IV_BYTES)
        return _encode(iv + self._cipher.encrypt(iv, plain, None))

    def open(self, sealed: str) -> bytes:
        raw = _decode(sealed)
        try:
            return self._cipher.decrypt(raw[:IV_BYTES], raw[IV_BYTES:], None)
        except InvalidTag:
            raise ValueError("It was altered, or encrypted under another key.") from None


class KeyPair:
    def __init__(self, private_key: str) -> None:
        self.private_key = private_key
        self._key = ec.derive_private_key(int.from_bytes(_decode(private_key)), CURVE)
        point = self._key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        self.public_key = _encode(point[len(UNCOMPRESSED) :])

    @classmethod
    def generate(cls) -> Self:
        return cls(_encode(ec.generate_private_key(CURVE).private_numbers().private_value.to_bytes(SCALAR_BYTES)))

    def channel_with(self, public_key: str) -> SharedKey:
        other = ec.EllipticCurvePublicKey.from_encoded_point(CURVE, UNCOMPRESSED + _decode(public_key))
        return SharedKey(self._key.exchange(ec.ECDH(), other))


def _encode(raw: bytes) -> str:
    return base64.b64encode(raw).decode()


def _decode(text: str) -> bytes:
    return base64.b64decode(text, validate=True)
