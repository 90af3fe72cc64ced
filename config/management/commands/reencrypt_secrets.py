from typing import Any

from django.db import transaction

from accounts.crypto import decrypt, encrypt
from accounts.management.base import Command as BaseCommand
from accounts.models import ServerKey
from rules.models import AiSettings


class Command(BaseCommand):
    help = "Encrypt the stored secrets under the present secret key, so that older keys can be dropped."

    @transaction.atomic
    def handle(self, **options: Any) -> None:
        """No secret changes its value, so there is nothing to audit."""
        count = 0
        for model, column in ((ServerKey, "private_key"), (AiSettings, "encrypted_key")):
            rows = model._default_manager.filter(**{f"{column}__gt": ""})
            for pk, stored in rows.select_for_update().values_list("pk", column):
                count += rows.filter(pk=pk).update(**{column: encrypt(decrypt(stored))})
        self.stdout.write(f"Secrets encrypted again: {count}.")
