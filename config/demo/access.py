"""Creates the demo exactly once, and tells its user how to sign in."""

import json
import secrets
import shlex
from dataclasses import asdict, dataclass
from typing import Self

from django.apps import apps
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.models import Key, Organisation, User
from accounts.services.keys import key_caller, key_create
from accounts.services.organisations import organisation_create
from config.demo.history import history_generate
from core.actor import Actor

NAME = "Demo"
EMAIL = "demo@example.com"
FILE = "demo.json"
EVENT = {
    "amount": 2500,
    "country": "GB",
    "merchant": "electronics",
    "card": {"id": "card-1", "country": "GB"},
    "customer": {"id": "cus-1", "age_days": 90},
    "device": "dev-1",
}


@dataclass
class DemoAccess:
    """The demo's password and API key.

    They are kept in the data folder, since every start prints them again and the database has only their hashes.
    """

    password: str | None = None
    api_key: str = ""
    unfinished_tenant: str | None = None  # names the organisation while it is being filled

    @classmethod
    def read(cls) -> Self:
        path = settings.DATA_DIR / FILE
        return cls(**json.loads(path.read_text())) if path.exists() else cls()

    def write(self) -> None:
        draft = settings.DATA_DIR / f"{FILE}.new"
        draft.touch(mode=0o600)
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(settings.DATA_DIR / FILE)


def demo_prepare() -> DemoAccess:
    access = DemoAccess.read()
    if unfinished := Organisation.objects.filter(tenant_id=access.unfinished_tenant or "").first():
        _discard(unfinished)
    admin = User.unscoped.filter(email=EMAIL, org__name=NAME).first()
    if admin is None:
        access = _create()
    else:
        if not admin.check_password(access.password or ""):
            access.password = None
        if key_caller(access.api_key) is None:
            actor = Actor.for_command(admin.as_actor().org_id, "serve")
            access.api_key = key_create(actor, kind=Key.Kind.API, label="Demo").secret
    access.write()
    return access


def demo_instructions(access: DemoAccess, address: str) -> str:
    now = timezone.now()
    event = {"transaction_id": f"try-{now:%H%M%S}", "effective_at": f"{now:%FT%TZ}", "event_data": EVENT}
    headers = ["-H", f"X-API-Key: {access.api_key}", "-H", "Content-Type: application/json"]
    curl = shlex.join(["curl", f"{address}/api/v2/evaluate", *headers, "-d", json.dumps(event)])
    password = f"the password {access.password}" if access.password else "the password that you chose"
    return (
        f"The demo's payments and sign-ins are synthetic.\nSign in as {EMAIL} with {password}\n\n"
        f"Ask for a decision:\n{curl}\n"
    )


def _create() -> DemoAccess:
    """Create and fill the demo organisation, and return its password and key.

    This takes many transactions, since each policy must be committed before it decides anything.
    """
    password = secrets.token_urlsafe(12)
    with transaction.atomic():
        new = organisation_create(founder="command:serve", name=NAME, admin_email=EMAIL, admin_password=password)
        DemoAccess(unfinished_tenant=new.org.tenant_id).write()
    history_generate(new.admin.as_actor())
    return DemoAccess(password, new.secrets[Key.Kind.API])


@transaction.atomic
def _discard(org: Organisation) -> None:
    """Remove what an interrupted start left. Nobody can have used it, since its password was never shown."""
    for model in reversed(apps.get_models()):  # those that refer to others come first
        if any(field.attname == "org_id" for field in model._meta.concrete_fields):
            model._base_manager.filter(org_id=org.pk).delete()
    org.delete()
