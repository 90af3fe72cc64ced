from argparse import ArgumentParser
from typing import Any

from accounts.models import Key
from accounts.services.keys import LEVELS, key_create
from core.commands.base import OrgCommand


class Command(OrgCommand):
    help = "Make a key and print its secret, once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        levels = [level.value for level in LEVELS[Key.Kind.LICENSE]]
        parser.add_argument("--type", required=True, choices=Key.Kind.values)
        parser.add_argument("--level", choices=levels, help="of a licence key; system when left out")
        parser.add_argument("--label", default="")
        self.add_json_argument(parser)

    def handle(self, *, org: str | None, level: str | None, label: str, **options: Any) -> None:
        key, secret = key_create(self.actor(org), kind=Key.Kind(options["type"]), level=level, label=label)
        self.report(
            {"key_id": str(key.gid), "type": key.kind, "level": key.level, "label": key.label, "secret": secret},
            f"{key.get_kind_display()} {key.gid}. Its secret is shown only this once:\n{secret}",
        )
