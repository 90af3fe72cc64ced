from typing import Any, NamedTuple

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_POST

from core.actor import Actor
from core.console.access import actor_of
from core.console.buttons import delete_button
from core.console.forms import go_back, offer, reported
from core.console.listing import Empty
from core.console.markup import mono
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.errors import InvalidValue
from core.permissions import Permission
from rules.admin.preflight import asking_first, preflight_guard
from rules.models import FieldType, Observation
from rules.services import field_types
from rules.services.editing import JSON_TYPES

Type = FieldType.Type
OBSERVED_SHOWN = 100


class Untyped(NamedTuple):
    observation: Observation
    seen_as: list[str]
    suggestions: list[Type]


def _suggestions(json_types: set[str]) -> list[Type]:
    """Return the field types under which no value of these JSON types would be refused or cut short."""
    kinds = json_types - {"NoneType"}
    if not kinds or kinds & {"dict", "list"}:
        return []
    if kinds <= {"int", "float"}:
        return [Type.FLOAT] if "float" in kinds else [Type.INTEGER, Type.FLOAT]
    return [Type.BOOLEAN] if kinds == {"bool"} else [Type.STRING]


def _delete(actor: Actor, field_type_id: int) -> None:
    field_types.field_type_delete(actor, path=FieldType.objects.fetch(actor.org_id, pk=field_type_id).path)


@admin.register(FieldType)
class FieldTypeAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Field types", "data_object", 60)
    view_permission = Permission.VIEW_FIELD_TYPES
    add_permission = change_permission = Permission.MODIFY_FIELD_TYPES
    buttons = (
        delete_button(
            Permission.DELETE_FIELD_TYPE, _delete, "The field will reach rules as it is sent.", guard=preflight_guard
        ),
    )

    intro = "A typed field is converted before rules see it. An event in which that fails is refused."
    add_label = "Type a field"
    empty = Empty("No field has a type", 'Give one to a field that may arrive as "42" when your rules expect 42.')
    list_display = ["field", "type", "required", "datetime_format", "updated_at"]
    search_fields = ["path"]
    search_help_text = "Search fields"
    ordering = ["path"]
    fields = ["path", "type", "required", "datetime_format"]
    change_list_template = "rules/field_types.html"

    @admin.display(ordering="path")
    def field(self, field_type: FieldType) -> str:
        return mono(field_type.path)

    def get_urls(self) -> list[Any]:
        return [
            *super().get_urls(),
            self.route("observed/<int:observation_id>/", require_POST(self.set_observed_type), "adopt"),
        ]

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        observed = Observation.objects.for_org(actor_of(request).org_id)
        observed = observed.exclude(path__in=self.get_queryset(request).values("path"))
        by_path: dict[str, list[Observation]] = {}
        for each in observed.filter(path__icontains=request.GET.get("q", "").strip()).order_by("path", "json_type"):
            by_path.setdefault(each.path, []).append(each)
        untyped = [
            Untyped(seen[0], [JSON_TYPES[each.json_type] for each in seen], _suggestions(kinds))
            for seen in by_path.values()
            if (kinds := {each.json_type for each in seen}) != {"dict"}
        ]
        more = max(0, len(untyped) - OBSERVED_SHOWN)
        return {**super().list_context(request), "untyped": untyped[:OBSERVED_SHOWN], "more": more}

    def build_form(self, request: HttpRequest, obj: Any) -> Any:
        form = super().build_form(request, obj)
        form.fields["path"].disabled = obj is not None
        offer(form, "type", [("", "Choose one"), *Type.choices])
        form.fields["datetime_format"].widget.attrs["data-only-if"] = f"type={Type.DATETIME}"
        form.fields["path"].initial = request.GET.get("field")
        return form

    def create(self, request: HttpRequest, values: dict[str, Any]) -> FieldType:
        if self.get_queryset(request).filter(path=values["path"]).exists():
            raise InvalidValue(f"{values['path']} has a type already.", "path")
        with asking_first(request):
            return field_types.field_type_set(actor_of(request), **values)

    def update(self, request: HttpRequest, obj: Any, values: dict[str, Any]) -> FieldType:
        with asking_first(request):
            return field_types.field_type_set(actor_of(request), **{**values, "path": obj.path}, must_exist=True)

    def set_observed_type(self, request: HttpRequest, observation_id: int) -> HttpResponse:
        actor = actor_of(request)
        actor.require(self.view_permission, Permission.MODIFY_FIELD_TYPES)
        path = Observation.objects.fetch(actor.org_id, pk=observation_id).path
        with reported(request):
            typed = self.create(request, {"path": path, "type": request.POST.get("type", "")})
            messages.success(request, f"{path} now has the type {typed.get_type_display().lower()}.")
        return go_back(request, self.url("changelist"))
