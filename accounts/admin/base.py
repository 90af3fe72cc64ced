"""The base of every console page: scoped to the user's organisation, and writing only through services."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.forms import ModelForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.views.decorators.csrf import csrf_protect
from django.views.decorators.http import require_POST
from unfold.admin import ModelAdmin

from accounts.actor import Actor
from accounts.admin.forms import show_error
from accounts.errors import DomainError, Forbidden, NotFound
from accounts.models import User
from accounts.permissions import Permission


def actor_of(request: HttpRequest) -> Actor:
    """The signed-in member. An operator is refused, having no organisation to act in."""
    if not isinstance(request.user, User) or request.user.is_operator:
        raise PermissionDenied
    if "actor" not in vars(request):
        vars(request)["actor"] = request.user.as_actor()
    actor: Actor = vars(request)["actor"]
    return actor


def may(request: HttpRequest, permission: Permission | None) -> bool:
    """None is a permission that nobody has."""
    is_member = isinstance(request.user, User) and not request.user.is_operator
    return permission is not None and is_member and actor_of(request).can(permission)


@dataclass(frozen=True)
class Button:
    """Something done to one object with one click. It is a POST, and shown only when it applies."""

    name: str
    label: str
    permission: Permission
    service: Callable[[Actor, int], object]
    done: str
    applies: Callable[[Any], bool] = lambda _: True
    variant: str = "default"


class ServiceAdmin(ModelAdmin):
    """Leaves every write, with its transaction and its audit entry, to `create`, `update` and `remove`."""

    actions = None  # Django's bulk delete goes around the services
    show_full_result_count = False

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Model:
        raise PermissionDenied

    def update(self, request: HttpRequest, obj: Any, values: dict[str, Any]) -> Model:
        raise PermissionDenied

    def remove(self, request: HttpRequest, obj: Any) -> None:
        raise PermissionDenied

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> Any:
        """When the service refuses, the form is shown again with the reason and with what the user typed."""
        view = csrf_protect(self._changeform_view)
        try:
            return view(request, object_id, form_url, extra_context)
        except DomainError as error:
            vars(request)["refusal"] = error
            return view(request, object_id, form_url, extra_context)

    def get_form(self, request: HttpRequest, obj: Model | None = None, change: bool = False, **kwargs: Any) -> Any:
        form_class = super().get_form(request, obj, change, **kwargs)
        if "refusal" not in vars(request):
            return form_class

        class RefusedForm(form_class):  # type: ignore[misc,valid-type]
            def clean(self) -> None:
                show_error(self, vars(request)["refusal"])

        return RefusedForm

    def save_form(self, request: HttpRequest, form: ModelForm[Any], change: bool) -> Model:
        values = dict(form.cleaned_data)
        return self.update(request, form.instance, values) if change else self.create(request, values)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        try:
            return csrf_protect(self._delete_view)(request, object_id, extra_context)
        except DomainError as error:
            messages.error(request, str(error))
            return redirect(self.url("change", object_id))

    def delete_model(self, request: HttpRequest, obj: Model) -> None:
        self.remove(request, obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """What goes with an object is its service's affair."""
        return [str(obj) for obj in objs], {}, set(), []

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        raise Http404

    def url(self, page: str, *args: object) -> str:
        return reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_{page}", args=args)

    def _skip(self, *args: Any, **kwargs: Any) -> Any:
        """The service has saved everything, and the audit trail takes the place of Django's log."""

    save_model = save_related = construct_change_message = log_addition = log_change = log_deletions = _skip


class TenantAdmin(ServiceAdmin):
    """Shows one organisation's objects, to those whose roles allow it. None means that nobody may."""

    view_permission: ClassVar[Permission]
    add_permission: ClassVar[Permission | None] = None
    change_permission: ClassVar[Permission | None] = None
    delete_permission: ClassVar[Permission | None] = None
    buttons: ClassVar[tuple[Button, ...]] = ()
    change_form_outer_before_template = "console/buttons.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        objects: QuerySet[Any] = self.model.objects.for_org(actor_of(request).org_id)
        return objects

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.is_relation:
            kwargs["queryset"] = db_field.related_model.objects.for_org(actor_of(request).org_id)
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Only the list's own filters. Django would let a query string probe any column, a password's hash included."""
        filters = (
            each[0] if isinstance(each, tuple) else getattr(each, "parameter_name", each) for each in self.list_filter
        )
        return any(lookup in (name, f"{name}__exact", f"{name}__id__exact") for name in filters)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return may(request, self.view_permission)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return may(request, self.view_permission)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return may(request, self.add_permission)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return may(request, self.view_permission) and may(request, self.change_permission)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return may(request, self.view_permission) and may(request, self.delete_permission)

    def get_urls(self) -> list[URLPattern]:
        press = self.admin_site.admin_view(require_POST(self.press))
        name = f"{self.opts.app_label}_{self.opts.model_name}_press"
        return [path("<int:object_id>/do/<slug:button_name>/", press, name=name), *super().get_urls()]

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if obj := kwargs.get("obj"):
            offered = (button for button in self.buttons if may(request, button.permission) and button.applies(obj))
            context["buttons"] = [(button, self.url("press", obj.pk, button.name)) for button in offered]
        return super().render_change_form(request, context, *args, **kwargs)

    def press(self, request: HttpRequest, object_id: int, button_name: str) -> HttpResponse:
        button = next((button for button in self.buttons if button.name == button_name), None)
        if button is None:
            raise Http404
        try:
            button.service(actor_of(request), object_id)
        except Forbidden as error:
            raise PermissionDenied from error
        except NotFound as error:
            raise Http404 from error
        except DomainError as error:
            messages.error(request, str(error))
        else:
            messages.success(request, button.done)
        return redirect(self.url("change", object_id))
