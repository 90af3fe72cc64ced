"""What the console's forms share: binding, showing a service's refusal, and two kinds of field."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme

from core.errors import DomainError, InvalidValue
from core.times import read_time


def posted(request: HttpRequest) -> QueryDict | None:
    """Return the data to bind a form to, or None unless the request is a POST."""
    return request.POST if request.method == "POST" else None


def go_back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """Redirect to the page on which the button was pressed, with its filters, or else to `otherwise`."""
    page = request.POST.get("next", "")
    is_ours = page.startswith("/") and page.isprintable() and url_has_allowed_host_and_scheme(page, None)
    return redirect(page if is_ours else otherwise)


def show_error(form: forms.BaseForm, error: DomainError, **renamed: str) -> None:
    """Put a service's error beside the field at fault. `renamed` maps the service's names to the form's."""
    name = str(error.path[0]) if isinstance(error, InvalidValue) and error.path else ""
    field = renamed.get(name, name)
    form.add_error(field if field in form.fields else None, str(error))


@contextmanager
def shown_on(form: forms.BaseForm, **renamed: str) -> Iterator[None]:
    """Catch a service's error in the block, and add its message to the form."""
    try:
        yield
    except DomainError as error:
        show_error(form, error, **renamed)


@contextmanager
def reported(request: HttpRequest) -> Iterator[None]:
    """Catch a service's error in the block, and show its message at the top of the next page."""
    try:
        yield
    except DomainError as error:
        messages.error(request, str(error))


def offer(form: forms.BaseForm, name: str, choices: Iterable[tuple[Any, str]]) -> None:
    """Give a choice field its choices, once the organisation is known."""
    cast("forms.ChoiceField", form.fields[name]).choices = list(choices)


class CodeField(forms.CharField):
    """A text area that keeps every space. It turns CRLF, which browsers send for any line end, into LF."""

    def __init__(self, *, rows: int = 10, **options: Any) -> None:
        attrs = {"class": "mono", "rows": rows, "spellcheck": "false", "autocapitalize": "off"}
        super().__init__(strip=False, widget=forms.Textarea(attrs), **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class MomentField(forms.Field):
    """The browser's own date and time input, in UTC."""

    widget = forms.DateTimeInput({"type": "datetime-local"})

    def to_python(self, value: Any) -> datetime | None:
        try:
            return read_time(value) if value else None
        except ValueError:
            raise forms.ValidationError("Expected a date and a time.") from None
