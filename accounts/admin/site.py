from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern
from unfold.forms import AdminOwnPasswordChangeForm
from unfold.sites import UnfoldAdminSite

from accounts.admin.forms import SignInForm, shown_on
from accounts.services.users import user_password_change


class Console(UnfoldAdminSite):
    login_form = SignInForm
    index_title = "Overview"

    def get_urls(self) -> list[URLPattern]:
        # `view_on_site` looks up any model's object by id, whatever its organisation.
        return [url for url in super().get_urls() if getattr(url, "name", None) != "view_on_site"]

    def password_change(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        form = AdminOwnPasswordChangeForm(request.user, request.POST if request.method == "POST" else None)
        if form.is_valid():
            with shown_on(form, password="new_password1"):  # noqa: S106 - a field's name
                user_password_change(form.user, password=form.cleaned_data["new_password1"])
                update_session_auth_hash(request, form.user)
                messages.success(request, "Your password was changed, and your other sessions have ended.")
                return redirect("admin:index")
        context = {**self.each_context(request), "title": "Change your password", "form": form}
        return TemplateResponse(request, "registration/password_change_form.html", context)
