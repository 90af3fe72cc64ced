import secrets
from argparse import ArgumentParser
from typing import Any

from accounts.services.organisations import organisation_create
from core.commands.base import PlainCommand


class Command(PlainCommand):
    help = "Create an organisation with its outcomes, roles, administrator and keys."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument("--admin-email", required=True)
        parser.add_argument("--admin-password", help="made up and printed when left out")
        self.add_json_argument(parser)

    def handle(self, *, name: str, admin_email: str, admin_password: str | None, **options: Any) -> None:
        password = secrets.token_urlsafe(15) if admin_password is None else admin_password
        new = organisation_create(
            founder=f"command:{self.name}", name=name, admin_email=admin_email, admin_password=password
        )
        result = {
            "org_id": new.org.pk,
            "tenant_id": new.org.tenant_id,
            "community_id": new.org.community_id,
            **{f"{kind}_key": secret for kind, secret in new.secrets.items()},
            **({"admin_password": password} if admin_password is None else {}),
        }
        heading = f"Created {new.org.name}, administered by {new.admin.email}. The secrets are shown only this once."
        self.report(result, "\n".join([heading, *(f"  {key:<15} {value}" for key, value in result.items())]))
