"""Changes an organisation's settings for AI drafts."""

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.crypto import encrypt
from core.db.validation import validate
from core.errors import InvalidValue, Rejected, Unavailable
from core.permissions import Permission
from rules.models import AiSettings
from rules.models.ai import PROVIDER


def ai_settings_update(
    actor: Actor,
    *,
    provider: str | None = None,
    enabled: bool | None = None,
    model: str | None = None,
    api_key: str | None = None,
    clear_api_key: bool | None = None,
) -> AiSettings:
    """Change the settings for AI drafts. None keeps a value."""
    with change(actor, Permission.MANAGE_PERMISSIONS) as org:
        if all(value is None for value in (provider, enabled, model, api_key, clear_api_key)):
            raise Rejected("No setting was given.")
        if provider is not None and provider.strip().lower() != PROVIDER:
            raise Rejected(f"The only provider is {PROVIDER}.")
        settings = AiSettings.of(org.pk)
        before = _choices(settings)
        api_key = "" if clear_api_key else api_key and api_key.strip()
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise InvalidValue("An API key has only printable ASCII characters.", "api_key")
        if api_key is not None and _has_stored_key(settings, api_key):
            api_key = None
        if api_key is not None:
            settings.encrypted_key = api_key and encrypt(api_key)
        if model is not None:
            settings.chosen_model = model.strip()
        if enabled is not None:
            settings.enabled = enabled
        if settings.enabled and not settings.is_ready:
            raise Rejected("AI drafts need both a model and an API key to be enabled.")
        if _choices(settings) == before:
            return settings
        validate(settings)
        settings.save()
        key = "kept" if api_key is None else "set" if api_key else "cleared"
        details = f"{'enabled' if settings.enabled else 'disabled'}, model '{settings.model}', key {key}"
        record(actor, Subject.SETTINGS, "ai", "updated", name="AI drafts", details=details)
        return settings


def _choices(settings: AiSettings) -> tuple[bool, str | None, str | None]:
    return settings.enabled, settings.chosen_model, settings.encrypted_key


def _has_stored_key(settings: AiSettings, api_key: str) -> bool:
    """Return whether this is the organisation's own key. It is decrypted, since no two encryptions are alike."""
    if not settings.encrypted_key:
        return settings.encrypted_key == api_key
    try:
        return settings.api_key() == api_key
    except Unavailable:  # a key that can no longer be read must be replaceable
        return False
