"""django-filter's filters, as strict as the API's fields."""

from datetime import datetime
from typing import Any

import django_filters
from django import forms

from core.times import read_iso_time


class IsoTimeField(forms.Field):
    def to_python(self, value: Any) -> datetime | None:
        try:
            return None if value is None else read_iso_time(value)
        except ValueError as error:
            raise forms.ValidationError(str(error), "invalid") from None


class IsoTimeFilter(django_filters.Filter):
    field_class = IsoTimeField
    described_as = datetime


class IntegerFilter(django_filters.Filter):
    field_class = forms.IntegerField
    described_as = int


class TextFilter(django_filters.CharFilter):
    described_as = str

    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, strip=False)
