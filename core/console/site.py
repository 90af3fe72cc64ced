from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.models import Group
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from unfold.sites import UnfoldAdminSite

from core.console.confirmation import NeedsConfirmation, confirmation_page
from core.console.navigation import sidebar
from core.console.pages import VIEWS, render_page
from core.errors import Forbidden, NotFound
from core.storable_json import is_storable

# They look objects up by model and id, whatever the organisation, or list models by their internal names.
UNROUTED = {"view_on_site", "autocomplete", "app_list", "jsi18n", "password_change_done"}
RESULTS_OF_EACH_KIND = 6


class ConsoleSite(UnfoldAdminSite):
    """The console's routes, sidebar and search. A subclass adds signing in."""

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        if model_or_iterable != (Group,):  # django.contrib.auth offers it, and roles take its place
            super().register(model_or_iterable, admin_class, **options)

    def get_urls(self) -> list[Any]:
        ours = [path(at, self.admin_view(view.as_view()), name=view.url_name) for view in VIEWS for at in view.routes]
        return [*ours, *(url for url in super().get_urls() if getattr(url, "name", None) not in UNROUTED)]

    def admin_view(self, view: Callable[..., Any], cacheable: bool = False) -> Any:
        """Wrap a view in Django's sign-in and CSRF checks, and turn a service's error into the right error page."""

        @wraps(view)
        def translated(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if not all(is_storable(text) for _, texts in request.GET.lists() for text in texts):
                raise BadRequest("The address has a NUL character in it.")
            try:
                return view(request, *args, **kwargs)
            except NeedsConfirmation as question:
                return confirmation_page(request, question)
            except Forbidden as error:
                raise PermissionDenied from error
            except NotFound as error:
                raise Http404 from error

        return super().admin_view(translated, cacheable)

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """Return no apps, since the sidebar lists pages by task instead."""
        return []

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        navigation = sidebar(request, self._registry.values()) if self.has_permission(request) else None
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        return {**super().each_context(request), "navigation": navigation, "body_limit": limit}

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return render_page(request, "console/overview.html", title="Overview")

    def search(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """Search every list that the user may open, as that list's own search box would."""
        term, groups = request.GET.get("q", "").strip(), []
        for each in sorted(self._registry.values(), key=lambda each: each.menu.position) if term else ():
            if each.in_site_search and each.search_fields and each.has_view_permission(request):
                matches, _ = each.get_search_results(request, each.get_queryset(request), term)
                if found := [(obj, each.page_of(obj)) for obj in matches[:RESULTS_OF_EACH_KIND]]:
                    groups.append({"menu": each.menu, "found": found, "url": each.url("changelist", q=term)})
        if len(groups) == 1 and len(groups[0]["found"]) == 1:
            return redirect(groups[0]["found"][0][1])
        return render_page(request, "console/search.html", title="Search", term=term, groups=groups)
