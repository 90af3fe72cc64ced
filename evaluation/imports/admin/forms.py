import re
from typing import Any

from django import forms
from django.conf import settings

from core.console.forms import offer
from core.errors import InvalidValue
from evaluation.imports.services.events import label_map_of
from evaluation.models import Upload
from tabular import ReadOptions, TableError

DETECTED = ("", "Detect")
FLAG = re.compile(r"(?<= )--([a-z]+(?:-[a-z]+)*)")
SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
KINDS = {
    "events": "Events, to decide and store",
    "labels": "Labels, for decisions that are stored",
    "list": "Entries, for a list",
}


class FileForm(forms.Form):
    kind = forms.ChoiceField(label="The file holds", widget=forms.RadioSelect)
    file = forms.FileField()
    list = forms.CharField(max_length=255, required=False, widget=forms.HiddenInput)

    def __init__(self, *arguments: Any, kinds: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        offer(self, "kind", [(kind, KINDS[kind]) for kind in kinds])
        self.fields["kind"].initial = kinds[0]
        self.fields["file"].widget.attrs["data-most-bytes"] = settings.MAX_UPLOAD_BYTES
        self.fields["file"].help_text = f"CSV, TSV, .xlsx or JSON, of up to {settings.MAX_UPLOAD_BYTES >> 20:,} MiB."


def _choice(label: str, *choices: tuple[str, str], **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False, **options)


def _text(label: str, example: str, **options: Any) -> forms.CharField:
    widget = forms.TextInput({"placeholder": example})
    return forms.CharField(label=label, required=False, widget=widget, **{"max_length": 255, **options})


class ChoicesForm(forms.Form):
    """The options for reading any kind of file. The fields have the names of the commands' options."""

    # They make no difference to the preview.
    UNSEEN = ("label_map", "list", "replace")
    COLUMNS: dict[str, str] = {}  # each with what choosing none means

    encoding = _text("Encoding", "Such as windows-1251")
    delimiter = _text("Delimiter", "Such as ; or tab")
    sheet = _text("Sheet", "Its name or position")
    header_row = forms.IntegerField(min_value=1, max_value=10**9, required=False)

    def __init__(self, upload: Upload, data: Any = None) -> None:
        super().__init__(data, initial=upload.choices)
        self.upload = upload
        found = (upload.preview or {}).get("names", [])
        for name, none in self.COLUMNS.items():
            names = dict.fromkeys(filter(None, [*found, upload.choices.get(name)]))
            offer(self, name, [("", none), *((each, each) for each in names)])

    @property
    def main(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in ReadOptions.__annotations__]

    @property
    def reading(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in ReadOptions.__annotations__]

    @property
    def reading_matters(self) -> bool:
        option = (self.upload.preview or {}).get("option")
        return any(field.value() or field.errors or field.name == option for field in self.reading)

    @property
    def is_previewed(self) -> bool:
        return set(self.changed_data) <= set(self.UNSEEN)

    @property
    def problem(self) -> str:
        return self.reworded(self.upload.preview["problem"], self.upload.preview["option"])

    def reworded(self, message: str, option: str | None) -> str:
        """Return the file reader's message, with each command flag in it replaced by the label of its field."""

        def label(flag: re.Match[str]) -> str:
            name = flag[1].replace("-", "_")
            return f"“{self[name].label}”" if name in self.fields else flag[0]

        facts = SENTENCE_END.split(message)[:-1]
        if facts and option in ("decimal", "date_order", "time_numbers"):
            return " ".join([*facts, f"Choose under “{self[option].label}”."])
        return FLAG.sub(label, f" {message}").lstrip()

    def clean(self) -> None:
        try:
            ReadOptions.from_arguments(self.cleaned_data)
        except TableError as error:
            self.add_error(error.option, self.reworded(str(error), None))


class EventChoices(ChoicesForm):
    COLUMNS = {"id_column": "Choose…", "time_column": "None: they happen now", "label_column": "None"}

    id_column = _choice("Id column")
    time_column = _choice("Time column")
    label_column = _choice("Label column")
    label_map = _text("Labels for its values", "Yes=FRAUD,No=LEGIT", max_length=10_000)
    decimal = _choice("Decimal mark", DETECTED, (".", "Point: 1,234.5"), (",", "Comma: 1.234,5"))
    date_order = _choice(
        "Date order", DETECTED, ("dmy", "Day, month, year"), ("mdy", "Month, day, year"), ("ymd", "Year, month, day")
    )
    time_numbers = _choice(
        "Times that are numbers", DETECTED, ("unix", "Unix seconds"), ("spreadsheet", "A spreadsheet's days")
    )

    def clean_label_map(self) -> str:
        if text := self.cleaned_data["label_map"]:
            if not self.cleaned_data.get("label_column"):
                raise forms.ValidationError("Choose the label column too.")
            try:
                label_map_of(text)
            except InvalidValue as error:
                raise forms.ValidationError(str(error)) from error
        return str(text)


class ListChoices(ChoicesForm):
    COLUMNS = {"column": "None: one value a line"}

    list = _text("List", "blocked_cards", help_text="It is created if there is none of this name.")
    column = _choice("Column")
    replace = forms.BooleanField(label="Remove the entries that the file lacks", required=False)


CHOICES: dict[str, type[ChoicesForm]] = {"events": EventChoices, "labels": ChoicesForm, "list": ListChoices}
