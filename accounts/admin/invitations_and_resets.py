"""The pages that need no sign-in: accepting an invitation and resetting a password."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from accounts.admin.passwords import AddressForm, NewPasswordForm
from accounts.services import invitations_and_resets
from accounts.services.throttle import client_address
from core.console.forms import posted, shown_on
from core.console.pages import render_page
from core.errors import Rejected


@never_cache
def forgot_password(request: HttpRequest) -> HttpResponse:
    form = AddressForm(posted(request))
    if form.is_valid():
        invitations_and_resets.password_reset_request(email=form.cleaned_data["email"], client=client_address(request))
        messages.success(request, "If that address belongs to an active user, a reset link is on its way.")
        return redirect("admin:login")
    return _page(request, "Reset your password", form=form, button="Send me a link")


@never_cache
@sensitive_post_parameters()
def redeem(request: HttpRequest, link: invitations_and_resets.MailedLink, title: str) -> HttpResponse:
    token = request.GET.get("token", "")
    try:
        user = invitations_and_resets.link_holder(link, token)
    except Rejected as error:
        return _page(request, title, status=400, problem=str(error))
    form = NewPasswordForm(posted(request))
    if form.is_valid():
        with shown_on(form):
            invitations_and_resets.link_redeem(link, token=token, password=form.cleaned_data["password"])
            messages.success(request, "Your password is set. You can now sign in.")
            return redirect("admin:login")
    return _page(request, title, subtitle=user.email, form=form, button="Set my password")


def _page(request: HttpRequest, title: str, status: int = 200, **context: Any) -> HttpResponse:
    return render_page(request, "accounts/invitation_or_reset.html", status=status, title=title, **context)


urlpatterns = [
    # The sign-in page links to whichever URL has this name.
    path("forgot-password", forgot_password, name="admin_password_reset"),
    path(
        "accept-invite",
        redeem,
        {"link": invitations_and_resets.INVITATION, "title": "Choose your password"},
        name="accept-invite",
    ),
    path(
        "reset-password",
        redeem,
        {"link": invitations_and_resets.RESET, "title": "Choose a new password"},
        name="reset-password",
    ),
]
