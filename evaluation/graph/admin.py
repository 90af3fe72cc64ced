"""The page that sets the graph fields, and shows how far the stored decisions have been linked."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.console.forms import posted, shown_on
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.permissions import Permission
from evaluation.graph.services.relinking import RELINKING, relinking_jobs
from jobs.admin.progress import JobFragment
from jobs.models import Job
from rules.models import EntityKey
from rules.models.feature import identifier_validator
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.editing import known_fields
from rules.services.graph_configs import MAX_TYPE_LENGTH
from rules.services.graph_fields import MAX_GRAPH_FIELDS, graph_field_warnings, graph_fields_of, graph_fields_set

EMPTY_ROWS = 3


class GraphFieldsForm(forms.Form):
    """A row of two inputs for each graph field, and a few empty ones. A row without a path is ignored."""

    def __init__(self, data: Any, stored: dict[str, str], *, is_editable: bool) -> None:
        super().__init__(data)
        rows = [*stored.items(), *[("", "")] * (EMPTY_ROWS if is_editable else 0)][:MAX_GRAPH_FIELDS]
        # What was posted decides, since the set may have changed after the page was shown.
        self.row_count = len(rows) if data is None else sum(f"path_{n}" in data for n in range(MAX_GRAPH_FIELDS))
        for row in range(self.row_count):
            path, entity_type = rows[row] if data is None else ("", "")
            path_attrs = {"aria-label": f"Field {row + 1}", "placeholder": "Field", "list": "known-fields"}
            type_attrs = {"aria-label": f"Entity type {row + 1}", "placeholder": "Entity type"}
            self.fields[f"path_{row}"] = forms.CharField(
                initial=path, max_length=MAX_PATH_LENGTH, strip=False, widget=forms.TextInput(path_attrs)
            )
            self.fields[f"type_{row}"] = forms.CharField(
                initial=entity_type,
                max_length=MAX_TYPE_LENGTH,
                validators=[identifier_validator],
                widget=forms.TextInput(type_attrs),
            )
        for field in self.fields.values():
            field.required, field.disabled = False, not is_editable
        self._stored = stored

    def rows(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [(self[f"path_{row}"], self[f"type_{row}"]) for row in range(self.row_count)]

    def clean(self) -> dict[str, Any]:
        if not self.row_count:
            raise forms.ValidationError("The form was sent without its fields.")
        pairs = []
        for row in range(self.row_count):
            path, entity_type = self.cleaned_data.get(f"path_{row}", ""), self.cleaned_data.get(f"type_{row}")
            path = path if path in self._stored else path.strip()  # the API can store one with spaces around it
            if path and entity_type == "":
                self.add_error(f"type_{row}", f"Say what type of entity {path} names, such as card.")
            elif path:
                pairs.append((path, entity_type))
        return {"fields": pairs}


@route("graph_fields", "graph-fields/")
class GraphFieldsPage(Page):
    permissions = (Permission.VIEW_FEATURES,)
    menu = Menu(Section.POLICY, "Graph fields", "hub", 45)
    title = "Graph fields"
    template_name = "evaluation/graph/fields.html"

    def load(self, **kwargs: Any) -> None:
        self.is_editable = self.actor.can(Permission.MODIFY_FEATURES)
        self.stored = graph_fields_of(self.org_id)
        self.form = GraphFieldsForm(posted(self.request), self.stored, is_editable=self.is_editable)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        unlinked = EntityKey.graph_fields.for_org(self.org_id).filter(is_complete=False).order_by("path")
        return {
            "form": self.form,
            "is_editable": self.is_editable,
            "unlinked": list(unlinked),
            "job": relinking_jobs(self.org_id).exclude(status=Job.Status.DONE).first(),
            "known_fields": known_fields(self.org_id).items(),
        }

    def post(self, request: HttpRequest) -> HttpResponse:
        self.actor.require(Permission.MODIFY_FEATURES)
        if self.form.is_valid():
            with shown_on(self.form):
                saved = graph_fields_set(self.actor, **self.form.cleaned_data)
                messages.success(
                    request, "Nothing changed." if saved == self.stored else "The graph fields were saved."
                )
                for warning in graph_field_warnings(self.org_id, self.stored, saved):
                    messages.warning(request, warning)
                return redirect(self.url())
        return self.show()


@route("graph_relinking", "graph-fields/relinking/<int:job_id>/")
class RelinkingFragment(JobFragment):
    kind = RELINKING
    template_name = "evaluation/graph/relinking.html"
