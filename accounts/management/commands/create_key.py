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
        parser.add_argument("--rate-limit", type=int, help="events a second; no limit when left out")
        self.add_json_argument(parser)

    def handle(self, *, org: str | None, level: str | None, label: str, **options: Any) -> None:
        kind, rate_limit = Key.Kind(options["type"]), options["rate_limit"]
        key, secret = key_create(self.actor(org), kind=kind, level=level, label=label, rate_limit=rate_limit)
        result = {"key_id": str(key.gid), "type": key.kind, "level": key.level, "label": key.label, "secret": secret}
        self.report(
            result | {"rate_limit": key.rate_limit},
            f"{key.get_kind_display()} {key.gid}. Its secret is shown only this once:\n{secret}",
        )
