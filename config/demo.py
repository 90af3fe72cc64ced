"""The demo organisation that `serve --demo` creates once."""

import json
import secrets
import shlex
from dataclasses import asdict, dataclass

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.actor import Actor
from accounts.models import Key, User
from accounts.services.keys import key_create, key_holder
from accounts.services.organisations import organisation_create
from rules.services.lifecycle import rule_promote
from rules.services.rules import rule_create

NAME = "Demo"
EMAIL = "demo@example.com"
EVENT = {"amount": 2500, "country": "GB"}


@dataclass
class DemoAccess:
    """Kept in the data folder, since the database has only hashes and every start prints them again."""

    password: str | None = None
    api_key: str = ""


def demo_prepare() -> DemoAccess:
    path = settings.DATA_DIR / "demo.json"
    access = DemoAccess(**json.loads(path.read_text())) if path.exists() else DemoAccess()
    admin = User.unscoped.filter(email=EMAIL, org__name=NAME).first()
    if admin is None:
        access = _create()
    else:
        if not admin.check_password(access.password or ""):
            access.password = None
        if key_holder(access.api_key) is None:
            actor = Actor.for_command(admin.as_actor().org_id, "serve")
            access.api_key = key_create(actor, kind=Key.Kind.API, label="Demo").secret
    path.touch(mode=0o600)
    path.write_text(json.dumps(asdict(access)))
    return access


def demo_instructions(access: DemoAccess, address: str) -> str:
    now = timezone.now()
    event = {"transaction_id": f"try-{now:%H%M%S}", "effective_at": f"{now:%FT%TZ}", "event_data": EVENT}
    headers = ["-H", f"X-API-Key: {access.api_key}", "-H", "Content-Type: application/json"]
    curl = shlex.join(["curl", f"{address}/api/v2/evaluate", *headers, "-d", json.dumps(event)])
    password = f"the password {access.password}" if access.password else "the password that you chose"
    return f"Sign in as {EMAIL} with {password}\n\nAsk for a decision:\n{curl}\n"


@transaction.atomic
def _create() -> DemoAccess:
    password = secrets.token_urlsafe(12)
    new = organisation_create(founder="command:serve", name=NAME, admin_email=EMAIL, admin_password=password)
    actor = new.admin.as_actor()
    logic = "if $amount > 1000:\n    return !HOLD"
    rule_promote(actor, rule_create(actor, name="LARGE_PAYMENT", description="Hold large payments", logic=logic).pk)
    return DemoAccess(password, new.secrets[Key.Kind.API])
