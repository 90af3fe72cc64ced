from typing import Any

from config.stored_secrets import secrets_reencrypt
from core.commands.base import PlainCommand


class Command(PlainCommand):
    help = "Encrypt the stored secrets under the present secret key, so that older keys can be dropped."

    def handle(self, **options: Any) -> None:
        self.stdout.write(f"Secrets encrypted again: {secrets_reencrypt()}.")
