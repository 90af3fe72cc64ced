"""Users, roles, keys, the operator, the timeline and the shell around them."""

from accounts.models import Role, User
from rules.models import RuntimeSettings
from tests.clients import PASSWORD, address


def role_id(org, name):
    return Role.objects.fetch(org.org_id, name=name).pk


def sidebar(client):
    sections = client.get("/admin/", follow=True).context["navigation"].sections
    return {link.menu.title for _, links in sections for link in links}


def test_the_sidebar_offers_only_pages_that_open(org, signed_in):
    assert sidebar(signed_in(org.member())) == {"Overview"}
    assert sidebar(signed_in(org.member("view_lists", "manage_api_keys"))) == {"Overview", "Lists", "Keys"}


def test_nobody_is_invited_with_a_role_beyond_the_inviters_own(org, signed_in, mailoutbox):
    inviter, email = signed_in(org.member("create_user", "manage_user_roles")), address()
    response = inviter.post("/admin/accounts/user/add/", {"email": email, "roles": role_id(org, "admin")})
    assert "permissions that you lack" in response.text
    assert mailoutbox == []
    assert not User.unscoped.filter(email=email).exists()


def test_a_change_to_a_user_that_is_refused_in_part_is_not_kept_in_part(org, post):
    admin = User.unscoped.get(email=org.email)
    page = post(f"accounts/user/{admin.pk}/change/", email=address(), roles=role_id(org, "readonly")).text
    assert "No active user would be left" in page
    assert [role.name for role in User.unscoped.get(email=org.email).roles.all()] == ["admin"]


def test_the_grid_sets_a_roles_permissions(org, post):
    post("accounts/role/add/", name="Auditors", permissions=["access_audit_trail", "view_rules"])
    post(f"accounts/role/{role_id(org, 'Auditors')}/change/", name="Auditors", permissions=["access_audit_trail"])
    assert Role.objects.fetch(org.org_id, name="Auditors").permission_names == ["access_audit_trail"]


def test_renaming_a_role_leaves_its_permissions_to_those_who_manage_them(org, signed_in):
    renamer = signed_in(org.member("view_roles", "modify_role"))
    page = f"/admin/accounts/role/{role_id(org, 'readonly')}/change/"
    renamer.post(page, {"description": "Looks only", "permissions": "delete_rule"})
    role = Role.objects.fetch(org.org_id, name="readonly")
    assert (role.description, "delete_rule" in role.permissions, len(role.permissions)) == ("Looks only", False, 4)


def test_a_key_is_shown_once_and_works_until_it_is_revoked(org, console, post):
    made = post("accounts/key/add/", label="Checkout", kind="api", level="system")
    key, secret = made.context["new"]
    assert secret in made.text
    assert "no-store" in made.headers["Cache-Control"]
    assert secret not in console.get("/admin/accounts/key/").text

    org.printed["api_key"] = secret
    assert org.evaluate({}).status_code == 200
    post(f"accounts/key/{key.pk}/do/revoke/")
    assert org.evaluate({}).status_code == 401


def test_the_keys_page_gives_the_organisations_own_address_in_the_identity_api(org, other_org, console, settings):
    own = f"{settings.PUBLIC_URL}/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}<"
    assert own in console.get("/admin/accounts/key/").text


def test_an_operator_adds_an_organisation_and_a_member_cannot(console, signed_in):
    operator = signed_in(User.unscoped.create_superuser("operator@example.com", PASSWORD).email)
    form = {"name": "Acme", "email": "boss@example.com", "password": PASSWORD}
    assert sidebar(operator) == {"Organisations"}
    assert console.post("/admin/accounts/organisation/add/", form).status_code == 403
    assert "Acme was added" in operator.post("/admin/accounts/organisation/add/", form, follow=True).text
    assert User.unscoped.get(email="boss@example.com").org.name == "Acme"
    assert RuntimeSettings.unscoped.get(org__name="Acme").on_rule_error == "skip"


def test_a_password_changes_only_with_the_present_one(org, post):
    new = {"password": "an0ther-Long-phrase", "repeated": "an0ther-Long-phrase"}
    assert "not your present password" in post("password_change/", present="wrong", **new).text
    assert "Your password was changed" in post("password_change/", present=PASSWORD, **new).text
    assert User.unscoped.get(email=org.email).check_password(new["password"])


def test_the_timeline_filters_by_kind_person_and_words(org, console):
    org.rule("return !HOLD", rid="FIRST")
    org.ok("POST", "/user-lists", {"name": "blocked"})

    def found(**query):
        return [str(row.obj) for row in console.get("/admin/audit/auditentry/", query).context["listing"].rows]

    assert found(actor=org.email) == ["List created", "Rule promoted", "Rule created"]
    assert found(subject="list") == found(q="blocked") == ["List created"]
    org.rule("return !HOLD")
    assert "Rule set replaced" in found(subject="rule_set")
    assert "Rule set replaced" not in found()


def test_search_goes_straight_to_a_single_result(org, console):
    decision = org.decide({}, transaction_id="pay-77")["evaluation_id"]
    assert console.get("/admin/search/?q=pay-77").url == f"/admin/evaluation/decision/{decision}/change/"


def test_a_browser_gets_error_pages_and_other_clients_get_json(org, signed_in, client, settings):
    member = signed_in(org.member())
    assert "You do not have access" in member.get("/admin/rules/rule/").text
    assert "There is nothing here" in member.get("/admin/nowhere/").text
    assert "form has expired" in signed_in(org.email, enforce_csrf_checks=True).post("/admin/settings/").text
    assert client.get("/nowhere").json() == {"detail": "Not Found"}
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1024
    assert "too much to send" in member.post("/admin/try/", {"event": "x" * 2000}).text


def test_a_fault_shows_a_page_that_gives_nothing_away(org, signed_in, monkeypatch):
    monkeypatch.setattr("rules.admin.rules.prepare_rules", lambda *_: 1 / 0)
    response = signed_in(org.email, raise_request_exception=False).get("/admin/rules/rule/")
    assert response.status_code == 500
    assert "Something went wrong" in response.text
    assert "ZeroDivision" not in response.text


def test_the_api_does_not_pay_for_the_content_security_policy(org):
    assert "Content-Security-Policy" not in org.evaluate({}).headers
    assert "default-src 'self'" in org.http.get("/docs").headers["Content-Security-Policy"]
