from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from unfold.forms import AuthenticationForm
from unfold.widgets import UnfoldAdminEmailInputWidget, UnfoldAdminPasswordWidget

from accounts.errors import DomainError, InvalidValue
from accounts.services.sessions import sign_in
from accounts.services.throttle import client_address


def show_error(form: forms.BaseForm, error: DomainError, **renamed: str) -> None:
    """Put a service's error beside the field at fault. `renamed` maps the service's names to the form's."""
    name = str(error.path[0]) if isinstance(error, InvalidValue) and error.path else ""
    field = renamed.get(name, name)
    form.add_error(field if field in form.fields else None, str(error))


@contextmanager
def shown_on(form: forms.BaseForm, **renamed: str) -> Iterator[None]:
    """Leave the block if its service refuses, with the reason added to the form."""
    try:
        yield
    except DomainError as error:
        show_error(form, error, **renamed)


def password_field(label: str, **options: Any) -> forms.CharField:
    widget = UnfoldAdminPasswordWidget(attrs={"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, widget=widget, **options)


class SignInForm(AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        email, password = self.cleaned_data.get("username"), self.cleaned_data.get("password")
        if email and password and self.request:
            with shown_on(self):
                self.user_cache = sign_in(email=email, password=password, client=client_address(self.request))
        return dict(self.cleaned_data)


class AddressForm(forms.Form):
    email = forms.EmailField(label="E-mail address", widget=UnfoldAdminEmailInputWidget(attrs={"autofocus": True}))


class NewPasswordForm(forms.Form):
    password = password_field("New password", help_text="At least 8 characters, and not a common password.")
    repeated = password_field("The same again")

    def clean_repeated(self) -> str:
        if self.cleaned_data["repeated"] != self.data.get("password"):
            raise forms.ValidationError("The two passwords differ.")
        return str(self.cleaned_data["repeated"])
