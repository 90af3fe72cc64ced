from django.urls import path

from accounts.admin import invitations_and_resets
from accounts.api import (
    auth,
    identity_service,
    keys,
    roles,
    security_schemes,  # noqa: F401
    users,
)

api_v2 = [
    path("auth/login", auth.LoginView.as_view()),
    path("auth/refresh", auth.RefreshView.as_view()),
    path("auth/logout", auth.LogoutView.as_view()),
    path("auth/me", auth.MeView.as_view()),
    path("auth/accept-invite", auth.AcceptInviteView.as_view()),
    path("auth/forgot-password", auth.ForgotPasswordView.as_view()),
    path("auth/reset-password", auth.ResetPasswordView.as_view()),
    path("users", users.UsersView.as_view()),
    path("users/invite", users.InviteView.as_view()),
    path("users/<user_id>", users.UserView.as_view()),
    path("users/<user_id>/roles", users.UserRolesView.as_view()),
    path("users/<user_id>/roles/<role_id>", users.UserRoleView.as_view()),
    path("roles", roles.RolesView.as_view()),
    path("roles/permissions", roles.PermissionsView.as_view()),
    path("roles/<role_id>", roles.RoleView.as_view()),
    path("roles/<role_id>/permissions", roles.RolePermissionsView.as_view()),
    path("api-keys", keys.KeysView.as_view()),
    path("api-keys/<gid>", keys.KeyView.as_view()),
]

identity_api = identity_service.urlpatterns
root = invitations_and_resets.urlpatterns
