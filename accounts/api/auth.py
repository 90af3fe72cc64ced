"""The routes for signing in and out, accepting an invitation and resetting a password."""

from typing import cast

from rest_framework.parsers import FormParser, MultiPartParser

from accounts.api.roles import RoleRef
from accounts.api.users import Password
from accounts.models import User
from accounts.services import invitations_and_resets, sessions
from accounts.services.throttle import client_address
from core.api import Access, ApiView, Data, Message, Serializer, fields, operation


class Credentials(Serializer):
    username = fields.Text(help_text="The e-mail address")
    password = fields.Text()


class RefreshToken(Serializer):
    refresh_token = fields.Text(allow_blank=True)


class TokenPair(RefreshToken):
    access_token = fields.Text()
    token_type = fields.Text()
    expires_in = fields.Integer()


class Me(Serializer):
    id = fields.Integer()
    email = fields.Text()
    active = fields.Boolean()
    roles = RoleRef(many=True)
    permissions = fields.List(fields.Text())
    last_login_at = fields.Moment(allow_null=True)


class ForgottenPassword(Serializer):
    email = fields.Text(min_length=3)


class Redemption(Serializer):
    token = fields.Text(min_length=16)
    password = Password()


def _token_pair(tokens: sessions.Tokens) -> Data:
    return {**vars(tokens), "token_type": "bearer", "expires_in": sessions.ACCESS_LIFETIME.total_seconds()}


class LoginView(ApiView):
    parser_classes = [FormParser, MultiPartParser]

    @operation(Access.PUBLIC, body=Credentials, answer=TokenPair, errors=[401, 429])
    def post(self, body: Data) -> Data:
        """Sign in."""
        client = client_address(self.request)
        return _token_pair(sessions.session_open(email=body["username"], password=body["password"], client=client))


class RefreshView(ApiView):
    @operation(Access.PUBLIC, body=RefreshToken, answer=TokenPair, errors=[401])
    def post(self, body: Data) -> Data:
        """Exchange a refresh token, which works once, for new tokens."""
        return _token_pair(sessions.session_refresh(**body))


class LogoutView(ApiView):
    @operation(Access.ANY_USER, body=RefreshToken, answer=Message)
    def post(self, body: Data) -> Data:
        """End one of the caller's sessions."""
        sessions.session_close(cast(User, self.request.user), **body)
        return {"message": "Signed out."}


class MeView(ApiView):
    @operation(Access.ANY_USER, answer=Me)
    def get(self) -> Data:
        """Describe the caller."""
        user = cast(User, self.request.user)
        return {
            "id": user.pk,
            "email": user.email,
            "active": user.is_active,
            "roles": user.roles.all(),
            "permissions": sorted(self.actor.permissions),
            "last_login_at": user.last_login_at,
        }


class AcceptInviteView(ApiView):
    @operation(Access.PUBLIC, body=Redemption, answer=Message, errors=[400])
    def post(self, body: Data) -> Data:
        """Accept an invitation and choose a password."""
        invitations_and_resets.link_redeem(invitations_and_resets.INVITATION, **body)
        return {"message": "Invitation accepted. You can now sign in."}


class ForgotPasswordView(ApiView):
    @operation(Access.PUBLIC, body=ForgottenPassword, answer=Message)
    def post(self, body: Data) -> Data:
        """Ask for a password reset link by mail."""
        invitations_and_resets.password_reset_request(**body, client=client_address(self.request))
        return {"message": "If that address belongs to an active user, a reset link is on its way."}


class ResetPasswordView(ApiView):
    @operation(Access.PUBLIC, body=Redemption, answer=Message, errors=[400])
    def post(self, body: Data) -> Data:
        """Choose a new password."""
        invitations_and_resets.link_redeem(invitations_and_resets.RESET, **body)
        return {"message": "Password changed. You can now sign in."}
