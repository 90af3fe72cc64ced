"""The forms for signing in and for choosing a password."""

from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm

from accounts.services.sessions import sign_in
from accounts.services.throttle import client_address
from core.console.forms import shown_on

PASSWORD_HELP = "At least 8 characters, and not a common password."  # noqa: S105 - advice, not a password


def password_field(label: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput(attrs={"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, widget=widget, **options)


class SignInForm(AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        email, password = self.cleaned_data.get("username"), self.cleaned_data.get("password")
        if email and password and self.request:
            with shown_on(self):
                self.user_cache = sign_in(email=email, password=password, client=client_address(self.request))
        return dict(self.cleaned_data)


class AddressForm(forms.Form):
    email = forms.EmailField(label="E-mail address", widget=forms.EmailInput(attrs={"autofocus": True}))


class NewPasswordForm(forms.Form):
    password = password_field("New password", help_text=PASSWORD_HELP)
    repeated = password_field("The same again")

    def clean_repeated(self) -> str:
        if self.cleaned_data["repeated"] != self.data.get("password"):
            raise forms.ValidationError("The two passwords differ.")
        return str(self.cleaned_data["repeated"])


class PasswordChangeForm(NewPasswordForm):
    present = forms.CharField(label="Present password", strip=False, widget=forms.PasswordInput)
    field_order = ["present"]
