"""Pages and fragments that are not a model's list or form."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.template.response import TemplateResponse
from django.urls import reverse
from django.views.generic import TemplateView

from core.actor import Actor
from core.console.access import actor_of, may
from core.console.menus_and_panels import Menu, Panel
from core.permissions import Permission


class Fragment(TemplateView):
    """Part of a page, which the browser loads by itself. That is how a page shows a higher app's data."""

    permissions: ClassVar[tuple[Permission, ...]]  # all are needed; () admits every member
    panel: ClassVar[Panel | None] = None
    routes: ClassVar[tuple[str, ...]]
    url_name: ClassVar[str]

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        return may(request, *cls.permissions)

    @classmethod
    def url(cls, *args: object) -> str:
        return reverse(f"admin:{cls.url_name}", args=args)

    @property
    def actor(self) -> Actor:
        return actor_of(self.request)

    @property
    def org_id(self) -> int:
        return self.actor.org_id

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not self.allows(request):
            raise PermissionDenied
        self.load(**kwargs)
        return super().dispatch(request, *args, **kwargs)

    def load(self, **kwargs: Any) -> None:
        """Fetch what the URL names, before any method runs. NotFound becomes a 404."""

    def show(self, **context: Any) -> HttpResponse:
        return self.render_to_response(self.get_context_data(**context))


class Page(Fragment):
    """A whole page. Its template extends console/base.html."""

    title = ""
    menu: ClassVar[Menu | None] = None

    def render_to_response(self, context: dict[str, Any], **response_kwargs: Any) -> HttpResponse:
        return render_page(self.request, self.get_template_names()[0], **{"title": self.title, **context})


V = TypeVar("V", bound=type[Fragment])

VIEWS: list[type[Fragment]] = []


def route(name: str, *routes: str) -> Callable[[V], V]:
    """Serve a page or a fragment at these paths below /admin/, under the URL name `admin:<name>`."""

    def register(view: V) -> V:
        view.url_name, view.routes = name, routes
        VIEWS.append(view)
        return view

    return register


def render_page(request: HttpRequest, template: str, /, *, status: int = 200, **context: Any) -> HttpResponse:
    return TemplateResponse(request, template, {**admin.site.each_context(request), **context}, status=status)


def url_if_allowed(request: HttpRequest, url_name: str, *args: object) -> str:
    """Return a page's or a fragment's URL, or an empty string if this user may not load it."""
    return next((view.url(*args) for view in VIEWS if view.url_name == url_name and view.allows(request)), "")


def panels_for(request: HttpRequest, slot: str, obj: Any = None) -> list[tuple[Panel, str]]:
    """Return the slot's panels that this user may see, in order, each with its URL."""
    is_new = obj is not None and obj.pk is None
    args = () if obj is None or is_new else (obj.pk,)
    found = [
        (panel, view.url(*args))
        for view in VIEWS
        if (panel := view.panel) and panel.slot == slot and view.allows(request)
        if panel.applies(obj) and (panel.before_saving or not is_new)
    ]
    return sorted(found, key=lambda each: each[0].position)
