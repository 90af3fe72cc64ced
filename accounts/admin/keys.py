from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Key, Organisation
from accounts.models.key import MAX_RATE_LIMIT
from accounts.services import keys
from core.actor import Actor
from core.console.access import actor_of
from core.console.buttons import Button
from core.console.forms import posted
from core.console.listing import Empty
from core.console.markup import NOTHING, badge, moment, mono
from core.console.menus_and_panels import Menu, Section
from core.console.pages import render_page
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission

USES = {
    Key.Kind.API: "API key: sends events for a decision",
    Key.Kind.LICENSE: "Licence key: uses the identity API",
    Key.Kind.BI: "BI key: reads the decision log",
}


def _rate_limit_field(**attrs: str) -> forms.IntegerField:
    return forms.IntegerField(
        min_value=1,
        max_value=MAX_RATE_LIMIT,
        required=False,
        help_text="Events a second. Requests beyond it are answered with 429. Empty means no limit.",
        widget=forms.NumberInput(attrs),
    )


class RateLimitForm(forms.Form):
    rate_limit = _rate_limit_field()


class KeyForm(forms.Form):
    label = forms.CharField(max_length=255, widget=forms.TextInput({"placeholder": "Checkout", "autofocus": True}))
    kind = forms.ChoiceField(label="Type", choices=list(USES.items()), initial=Key.Kind.API, widget=forms.RadioSelect)
    level = forms.ChoiceField(
        choices=[(level.value, level.label) for level in keys.LEVELS[Key.Kind.LICENSE]],
        required=False,
        help_text="What the identity API lets a licence key do.",
        widget=forms.Select({"data-only-if": f"kind={Key.Kind.LICENSE}"}),
    )
    rate_limit = _rate_limit_field(**{"data-only-if": f"kind={Key.Kind.API},{Key.Kind.LICENSE}"})


def _revoke(actor: Actor, key_id: int) -> None:
    keys.key_revoke(actor, str(Key.objects.fetch(actor.org_id, pk=key_id).gid))


def _reset(actor: Actor, key_id: int) -> keys.NewKey:
    return keys.key_reset(actor, str(Key.objects.fetch(actor.org_id, pk=key_id).gid))


def _secret_page(request: HttpRequest, new: keys.NewKey) -> HttpResponse:
    """Return the page that shows a new key's secret.

    It is not a redirect, which would have to keep the secret in the session or a cookie.
    """
    return render_page(request, "accounts/new_key.html", title=str(new.key), new=new)


RESET = Button(
    "reset",
    "Reset",
    Permission.MANAGE_API_KEYS,
    _reset,
    "{} was revoked, and this key takes its place.",
    applies=lambda key: key.revoked_at is None,
    confirm="Replace {} with a new secret? Whatever uses the old one is refused from its next request on.",
    in_rows=True,
)


@admin.register(Key)
class KeyAdmin(TenantAdmin):
    menu = Menu(Section.ACCESS, "Keys", "key", 30)
    view_permission = add_permission = change_permission = Permission.MANAGE_API_KEYS
    buttons = (
        RESET,
        Button(
            "revoke",
            "Revoke",
            Permission.MANAGE_API_KEYS,
            _revoke,
            "{} was revoked.",
            applies=lambda key: key.revoked_at is None,
            variant="danger",
            confirm="Revoke {}? Whatever uses it is refused from its next request on.",
            in_rows=True,
        ),
    )

    intro = "What your services identify themselves with. A key is shown once, when it is made."
    add_label = "New key"
    empty = Empty("No keys yet", "A service needs an API key to send events.")
    list_display = ["name", "use", "ending", "state", "limit", "last_used", "created_at"]
    list_filter = ["kind"]
    ordering = [F("revoked_at").desc(nulls_first=True), "-id"]
    change_list_template = "accounts/keys.html"

    @admin.display(description="label", ordering="label")
    def name(self, key: Key) -> str:
        return str(key)  # never empty, since it is the link to the key's page

    @admin.display(description="type")
    def use(self, key: Key) -> str:
        level = f", {key.get_level_display().lower()}" if key.kind == Key.Kind.LICENSE else ""
        return key.get_kind_display() + level

    @admin.display(description="key")
    def ending(self, key: Key) -> str:
        return mono(f"{keys.PREFIXES[Key.Kind(key.kind)]}…{key.last_four}")

    @admin.display(description="status")
    def state(self, key: Key) -> str:
        return badge("Revoked") if key.revoked_at else badge("Active", "good")

    @admin.display(description="rate limit")
    def limit(self, key: Key) -> str:
        return f"{key.rate_limit:,} a second" if key.rate_limit else NOTHING

    def last_used(self, key: Key) -> str:
        return moment(key.last_used_at)

    def page_of(self, obj: Any) -> str | None:
        """Return the key's page, unless it has no rate limit to set, which is all that the page does."""
        return None if obj.revoked_at or obj.kind == Key.Kind.BI else super().page_of(obj)

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        org = Organisation.objects.get(pk=actor_of(request).org_id)
        path = reverse("identity_evaluate", args=[org.tenant_id, org.community_id]).removesuffix("/evaluate")
        return {**super().list_context(request), "identity_url": settings.PUBLIC_URL + path}

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return (
            RateLimitForm(posted(request), initial={"rate_limit": obj.rate_limit}) if obj else KeyForm(posted(request))
        )

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {} if obj else {"submit_label": "Make the key"}

    def submit(self, request: HttpRequest, obj: Any, form: forms.BaseForm) -> HttpResponse:
        if obj:
            return super().submit(request, obj, form)
        kind = Key.Kind(form.cleaned_data["kind"])
        level = (kind == Key.Kind.LICENSE and form.cleaned_data["level"]) or None
        label, rate_limit = form.cleaned_data["label"], None if kind == Key.Kind.BI else form.cleaned_data["rate_limit"]
        new = keys.key_create(actor_of(request), kind=kind, label=label, level=level, rate_limit=rate_limit)
        return _secret_page(request, new)

    def update(self, request: HttpRequest, obj: Any, values: dict[str, Any]) -> Key:
        return keys.key_rate_limit_set(actor_of(request), str(obj.gid), **values)

    def press(self, request: HttpRequest, object_id: int, button_name: str) -> HttpResponse:
        if button_name != RESET.name:
            return super().press(request, object_id, button_name)
        key = self.fetch(request, object_id)
        if not RESET.applies(key):
            messages.error(request, f"{key} has been revoked, so it cannot be reset.")
            return redirect(self.url("changelist"))
        new = _reset(actor_of(request), key.pk)
        messages.success(request, RESET.done.format(key))
        return _secret_page(request, new)
