"""A model's list and form in the console."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.exceptions import DisallowedModelAdminLookup, DisallowedModelAdminToField
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.views.decorators.http import require_safe

from core.console.access import actor_of, may
from core.console.buttons import Button, Offer
from core.console.forms import posted, shown_on
from core.console.listing import Empty, Listing
from core.console.menus_and_panels import Menu
from core.console.pages import render_page, url_if_allowed
from core.db.scoping import fetch


class ServiceAdmin(admin.ModelAdmin[Any]):
    """A model's list and form, which write only through services.

    `create`, `update` and the buttons call the services, which own the transaction and the audit entry.

    Django's stock views are not routed: they write around the services, count whole tables and show any organisation's
    history. Nor is this the theme's ModelAdmin, which keeps the request on an instance that all threads share.
    """

    menu: ClassVar[Menu]
    intro = ""
    empty = Empty("Nothing here yet", "")
    add_label = ""
    has_page = True  # whether a row opens
    in_site_search = True  # if it has search fields
    newest_first_by = ""  # for a table that only grows: the field by which it is paged
    buttons: ClassVar[Sequence[Button]] = ()

    actions = None
    show_facets = admin.ShowFacets.NEVER  # they count
    list_per_page = 50
    change_list_template: ClassVar[str] = "console/list.html"
    change_form_template: ClassVar[str] = "console/form.html"
    add_form_template: ClassVar[str] = ""  # if it differs

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Model:
        raise PermissionDenied

    def update(self, request: HttpRequest, obj: Any, values: dict[str, Any]) -> Model:
        raise PermissionDenied

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("", require_safe(self.changelist_view), "changelist"),
            self.route("add/", self.form_view, "add"),
            *([self.route("<int:object_id>/change/", self.form_view, "change")] if self.has_page else []),
        ]

    def route(self, pattern: str, view: Callable[..., HttpResponse], page: str) -> URLPattern:
        return path(pattern, self.admin_site.admin_view(view), name=self._url_name(page))

    def url(self, page: str, *args: object, **query: Any) -> str:
        return reverse(f"admin:{self._url_name(page)}", args=args, query=query)

    def _url_name(self, page: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{page}"

    def page_of(self, obj: Model) -> str | None:
        return self.url("change", obj.pk) if self.has_page else None

    def fetch(self, request: HttpRequest, object_id: int) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        obj = fetch(self.get_queryset(request), pk=object_id)
        self.prepare_rows(request, [obj])
        return obj

    # The list

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            listing = self.get_changelist_instance(request)
        except (IncorrectLookupParameters, DisallowedModelAdminLookup, DisallowedModelAdminToField):
            messages.warning(request, "That link has a filter which this list does not offer.")
            return redirect(self.url("changelist"))
        return render_page(request, self.change_list_template, listing=listing, **self.list_context(request))

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {
            "title": self.menu.title,
            "intro": self.intro,
            "model_admin": self,
            "add_url": self.url("add") if self.has_add_permission(request) else None,
        }

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[Listing]:
        return Listing

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Return whether the lookup is one of the list's own filters.

        Django would let a query string probe any column, even a password's hash.
        """
        for each in self.list_filter:
            if isinstance(each, str):
                names = [f"{each}__exact"]
            else:
                names = getattr(each, "parameter_names", [getattr(each, "parameter_name", None)])
            if lookup in names:
                return True
        return False

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        """Give a page of rows, or one object, what its columns and buttons need, in a fixed number of queries."""

    def offers(self, request: HttpRequest, obj: Any) -> list[Offer]:
        offered = (button for button in self.buttons if may(request, button.permission) and button.applies(obj))
        return [
            Offer(
                button,
                self.url("press", obj.pk, button.name, **self.seen(obj)),
                button.confirm.format(obj),
                url_if_allowed(request, button.preview, obj.pk),
            )
            for button in offered
        ]

    def seen(self, obj: Any) -> dict[str, Any]:
        """Return the query parameters by which a button says which state of the object its user was looking at."""
        return {}

    def may_reorder(self, request: HttpRequest) -> bool:
        return False

    # The form

    def form_view(self, request: HttpRequest, object_id: int | None = None) -> HttpResponse:
        obj = None if object_id is None else self.fetch(request, object_id)
        is_editable = self.has_change_permission(request, obj) if obj else self.has_add_permission(request)
        if not is_editable and (obj is None or request.method == "POST"):
            raise PermissionDenied
        form = self.build_form(request, obj)
        if form.is_valid():
            with shown_on(form):
                return self.submit(request, obj, form)
        for field in form.fields.values():
            field.disabled = field.disabled or not (is_editable or form.is_bound)
        return self.render_form(request, obj, form, is_editable=is_editable)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        if not self.fields:
            return forms.Form(posted(request))
        # A copy, since validating writes to the instance and the page must show what is stored.
        form: forms.BaseForm = self.get_form(request, obj)(posted(request), instance=copy(obj))
        return form

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.is_relation:
            kwargs["queryset"] = db_field.related_model.objects.for_org(actor_of(request).org_id)
        return db_field.formfield(**kwargs)

    def submit(self, request: HttpRequest, obj: Any, form: forms.BaseForm) -> HttpResponse:
        values = dict(form.cleaned_data)
        saved = self.update(request, obj, values) if obj else self.create(request, values)
        messages.success(request, f"{saved} was {'saved' if obj else 'added'}.")
        if not self.has_view_permission(request):
            return redirect("admin:index")
        return redirect(self.page_of(saved) or self.url("changelist"))

    def render_form(self, request: HttpRequest, obj: Any, form: forms.BaseForm, **context: Any) -> HttpResponse:
        context = {
            "title": str(obj) if obj else self.add_label,
            "model_admin": self,
            "obj": obj,
            "form": form,
            "offers": self.offers(request, obj) if obj else [],
            **context,
            **self.form_context(request, obj),
        }
        template = self.change_form_template if obj else self.add_form_template or self.change_form_template
        return render_page(request, template, **context)

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {}
