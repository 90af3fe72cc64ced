from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.admin.passwords import PasswordChangeForm, SignInForm
from accounts.backends import is_operator
from accounts.models import User
from accounts.services.users import user_password_change
from core.console.forms import posted, shown_on
from core.console.pages import render_page
from core.console.site import ConsoleSite
from core.errors import InvalidValue


class Console(ConsoleSite):
    """The console, with signing in and out, the operator's start page and changing one's password."""

    login_form = SignInForm
    login_template = "accounts/sign_in.html"

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        if is_operator(request):
            return redirect("admin:accounts_organisation_changelist")
        return super().index(request, extra_context)

    def logout(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        response: HttpResponse = super().logout(request, extra_context)
        return redirect("admin:login") if request.method == "POST" else response

    def password_change(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        form, user = PasswordChangeForm(posted(request)), request.user
        if form.is_valid() and isinstance(user, User):
            with shown_on(form):
                if not user.check_password(form.cleaned_data["present"]):
                    raise InvalidValue("That is not your present password.", "present")
                user_password_change(user, password=form.cleaned_data["password"])
                update_session_auth_hash(request, user)
                messages.success(request, "Your password was changed, and your other sessions have ended.")
                return redirect("admin:index")
        context: dict[str, Any] = {"form": form, "is_editable": True, "submit_label": "Change my password"}
        return render_page(request, "console/form.html", title="Change your password", **context)
