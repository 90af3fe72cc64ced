from typing import Any

from accounts.management.base import Command as BaseCommand
from config.stored_secrets import secrets_reencrypt


class Command(BaseCommand):
    help = "Encrypt the stored secrets under the present secret key, so that older keys can be dropped."

    def handle(self, **options: Any) -> None:
        self.stdout.write(f"Secrets encrypted again: {secrets_reencrypt()}.")
