"""Checks and re-encrypts the secrets that the database holds under the secret key, for every organisation at once."""

from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts.models import ServerKey
from core.crypto import decrypt, encrypt
from notifications.models import Subscription
from rules.models import AiSettings

COLUMNS = ((ServerKey, "private_key"), (AiSettings, "encrypted_key"), (Subscription, "encrypted_config"))


def secrets_check() -> None:
    """Check that every stored secret can be decrypted. Raises Unavailable if one cannot."""
    for rows, column in _rows_with_secrets():
        for stored in rows.values_list(column, flat=True):
            decrypt(stored)


@transaction.atomic
def secrets_reencrypt() -> int:
    """Encrypt every stored secret under the present key, and return their number.

    No secret changes its value, so there is nothing to audit.
    """
    count = 0
    for rows, column in _rows_with_secrets():
        for pk, stored in rows.select_for_update().values_list("pk", column):
            count += rows.filter(pk=pk).update(**{column: encrypt(decrypt(stored))})
    return count


def _rows_with_secrets() -> Iterator[tuple[QuerySet[Any], str]]:
    """Yield, for each model that stores secrets, the rows that have one and its column."""
    return ((model._default_manager.filter(**{f"{column}__gt": ""}), column) for model, column in COLUMNS)
