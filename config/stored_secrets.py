"""What the database holds encrypted under the secret key, for every organisation at once."""

from collections.abc import Iterator
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts.models import ServerKey
from core.crypto import decrypt, encrypt
from rules.models import AiSettings

COLUMNS = ((ServerKey, "private_key"), (AiSettings, "encrypted_key"))


def secrets_check() -> None:
    """Raises Unavailable if one cannot be read."""
    for rows, column in _holders():
        for stored in rows.values_list(column, flat=True):
            decrypt(stored)


@transaction.atomic
def secrets_reencrypt() -> int:
    """How many there are. None changes its value, so there is nothing to audit."""
    count = 0
    for rows, column in _holders():
        for pk, stored in rows.select_for_update().values_list("pk", column):
            count += rows.filter(pk=pk).update(**{column: encrypt(decrypt(stored))})
    return count


def _holders() -> Iterator[tuple[QuerySet[Any], str]]:
    """The rows that hold a secret, with its column."""
    return ((model._default_manager.filter(**{f"{column}__gt": ""}), column) for model, column in COLUMNS)
