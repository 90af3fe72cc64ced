import secrets
from argparse import ArgumentParser
from typing import Any

from accounts.services.recovery import admin_recover
from core.commands.base import OrgCommand


class Command(OrgCommand):
    help = "Make an address an active administrator, and print its new password, once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--email", required=True, help="a user of the organisation; created if there is none")
        self.add_json_argument(parser)

    def handle(self, *, org: str | None, email: str, **options: Any) -> None:
        password = secrets.token_urlsafe(15)
        user, role, is_new = admin_recover(self.actor(org), email=email, password=password)
        self.report(
            {"email": user.email, "role": role.name, "created": is_new, "password": password},
            f"{'Created' if is_new else 'Recovered'} {user.email}, with the role {role.name}."
            f" The password is shown only this once:\n{password}",
        )
