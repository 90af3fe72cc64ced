"""Conventions, authentication, users, roles and API keys."""

import base64
import json
import re
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from tests.clients import PASSWORD, address, bearer, expect

NEW_PASSWORD = "an0ther-Quiet-lighthouse"
REVOKED = {"detail": "Session not found or already revoked"}
CATALOGUE = {
    "rule": "view_rules create_rule modify_rule delete_rule reorder_rules pause_rules promote_rules "
    "submit_test_events generate_rule_quality_reports",
    "outcome": "view_outcomes create_outcome modify_outcome delete_outcome manage_neutral_outcome",
    "list": "view_lists create_list modify_list delete_list",
    "label": "view_labels create_label modify_label delete_label",
    "user": "view_users create_user modify_user delete_user manage_user_roles",
    "role": "view_roles create_role modify_role delete_role",
    "field_type": "view_field_types modify_field_types delete_field_type",
    "feature": "view_features modify_features delete_feature",
    "alert": "view_alerts manage_alerts",
    "permission": "manage_permissions",
    "audit": "access_audit_trail",
    "api_key": "manage_api_keys",
    "case": "view_cases manage_cases",
    "integration": "view_integrations manage_integrations",
}
RESOURCE_TYPES = {name: kind for kind, names in CATALOGUE.items() for name in names.split()}


def role_ids(org):
    return {role["name"]: role["id"] for role in org.ok("GET", "/roles")["roles"]}


def permission_ids(org, *names):
    known = {p["name"]: p["id"] for p in org.ok("GET", "/roles/permissions")["permissions"]}
    return {"permission_ids": [known[name] for name in names]}


def member(org, *permissions):
    """Return a new user who has just these permissions, their client, and the id of their role."""
    user = org.user()
    role_id = org.ok("POST", "/roles", {"name": uuid.uuid4().hex})["role"]["id"]
    org.ok("PUT", f"/roles/{role_id}/permissions", permission_ids(org, *permissions))
    org.ok("POST", f"/users/{user['id']}/roles", {"role_id": role_id})
    return user, org.sign_in(user["email"], PASSWORD), role_id


def login(org, email, password=PASSWORD):
    return org.http.post("/api/v2/auth/login", data={"username": email, "password": password})


def refresh(org, tokens):
    return org.http.post("/api/v2/auth/refresh", json={"refresh_token": tokens["refresh_token"]})


def me(org, tokens):
    return org.http.get("/api/v2/auth/me", headers=bearer(tokens["access_token"]))


def claims(token):
    return json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))


def refused(response, status=200):
    body = expect(response, status)
    assert body["success"] is False and body["error"] and body["message"], body
    return body


def faults(response):
    detail = expect(response, 422)["detail"]
    assert all(isinstance(item["type"], str) and isinstance(item["msg"], str) for item in detail)
    return [list(loc) for loc in sorted({tuple(item["loc"]) for item in detail})]


def granted(role):
    return {permission["name"] for permission in role["permissions"]}


# Conventions


def test_ping_and_unknown_routes(org):
    assert expect(org.http.get("/ping"), 200) == {"status": "ok"}
    assert isinstance(expect(org.api.get("/no-such-thing"), 404)["detail"], str)
    assert isinstance(expect(org.api.patch("/users"), 405)["detail"], str)
    assert isinstance(expect(org.api.get(f"/users/{10**20}"), 404)["detail"], str)


def test_validation_errors_say_where_the_fault_is(org):
    assert faults(org.api.post("/users", json={"email": "nobody", "password": "abc"})) == [
        ["body", "email"],
        ["body", "password"],
    ]
    assert faults(org.api.get("/users/seven")) == [["path", "user_id"]]
    assert faults(org.api.get("/audit/users", params={"limit": 0})) == [["query", "limit"]]
    (missing,) = expect(org.api.post("/roles", json={"description": "nameless"}), 422)["detail"]
    assert (missing["type"], missing["loc"]) == ("missing", ["body", "name"])
    broken = org.api.post("/roles", content="{", headers={"Content-Type": "application/json"})
    assert faults(broken)[0][0] == "body"


def test_oversized_body_is_413(org):
    body = {"name": "padded", "ignored": "x" * 1024 * 1024}
    assert isinstance(expect(org.api.post("/roles", json=body), 413)["detail"], str)
    body["ignored"] = "x" * 1000 * 1024
    assert expect(org.api.post("/roles", json=body), 201)["success"] is True


@pytest.mark.differs
def test_text_that_cannot_be_stored_is_422(org):
    assert faults(org.api.post("/roles", json={"name": "n" * 81})) == [["body", "name"]]
    assert faults(org.api.post("/roles", json={"name": "a\x00b"})) == [["body", "name"]]
    assert faults(org.api.post("/api-keys", json={"label": "k" * 256})) == [["body", "label"]]


@pytest.mark.differs
def test_timestamps_are_utc_with_z(org):
    key = org.ok("POST", "/api-keys", {"label": "clock"})
    user = org.ok("GET", "/users")["users"][0]
    for stamp in (
        key["created_at"],
        org.ok("GET", f"/users/{user['id']}")["current_login_at"],
        org.ok("GET", "/audit/api-keys")["items"][0]["changed"],
    ):
        assert stamp.endswith("Z")
        assert abs(datetime.now(UTC) - datetime.fromisoformat(stamp)) < timedelta(minutes=5)


# Authentication


def test_login_issues_tokens_with_the_documented_claims(org, other_org):
    tokens = expect(login(org, org.email), 200)
    assert (tokens["token_type"], tokens["expires_in"]) == ("bearer", 1800)
    profile = expect(me(org, tokens), 200)
    assert (profile["email"], profile["active"]) == (org.email, True)
    assert [role["name"] for role in profile["roles"]] == ["admin"]
    access, renewal = claims(tokens["access_token"]), claims(tokens["refresh_token"])
    assert (access["sub"], access["email"], access["roles"]) == (str(profile["id"]), org.email, ["admin"])
    assert (access["type"], access["exp"] - access["iat"]) == ("access", 1800)
    assert (renewal["sub"], renewal["type"]) == (access["sub"], "refresh")
    assert renewal["exp"] - renewal["iat"] == 7 * 86400
    assert isinstance(access["org_id"], int)
    assert access["org_id"] != claims(expect(login(other_org, other_org.email))["access_token"])["org_id"]


def test_failed_logins(org):
    wrong = login(org, org.email, NEW_PASSWORD)
    assert expect(wrong, 401) == expect(login(org, address()), 401)
    assert wrong.headers["WWW-Authenticate"].startswith("Bearer")
    as_json = org.http.post("/api/v2/auth/login", json={"username": org.email, "password": org.password})
    assert faults(as_json) == [["body", "password"], ["body", "username"]]


def test_only_an_access_token_opens_management_routes(org):
    tokens = expect(login(org, org.email))
    for headers in ({}, bearer("nonsense"), bearer(tokens["refresh_token"]), {"X-API-Key": org.api_key}):
        response = org.http.get("/api/v2/users", headers=headers)
        assert isinstance(expect(response, 401)["detail"], str)
        assert response.headers["WWW-Authenticate"].startswith("Bearer")
    expect(refresh(org, {"refresh_token": tokens["access_token"]}), 401)
    expect(refresh(org, {"refresh_token": "nonsense"}), 401)


def test_a_refresh_token_works_once(org):
    first = expect(login(org, org.email))
    second = expect(refresh(org, first), 200)
    assert second["refresh_token"] != first["refresh_token"]
    assert (second["token_type"], second["expires_in"]) == ("bearer", 1800)
    assert expect(refresh(org, first), 401) == REVOKED
    assert expect(me(org, expect(refresh(org, second), 200)), 200)["email"] == org.email


def test_logout_ends_one_session_and_leaves_the_access_token(org):
    laptop, phone = expect(login(org, org.email)), expect(login(org, org.email))
    body = {"refresh_token": laptop["refresh_token"]}
    expect(org.http.post("/api/v2/auth/logout", json=body), 401)
    for _ in range(2):
        done = org.http.post("/api/v2/auth/logout", json=body, headers=bearer(laptop["access_token"]))
        assert expect(done, 200)["message"]
    assert expect(refresh(org, laptop), 401) == REVOKED
    expect(me(org, laptop), 200)
    expect(refresh(org, phone), 200)


def test_login_times_shift(org):
    user = org.user()
    assert expect(me(org, expect(login(org, user["email"]))))["last_login_at"] is None
    first = org.ok("GET", f"/users/{user['id']}")["current_login_at"]
    assert first is not None
    assert expect(me(org, expect(login(org, user["email"]))))["last_login_at"] == first
    assert org.ok("GET", f"/users/{user['id']}")["last_login_at"] == first


def test_forgot_password_reveals_nothing(org):
    answers = [
        expect(org.http.post("/api/v2/auth/forgot-password", json={"email": email}), 200)
        for email in (org.email, address(), "not an address")
    ]
    assert answers[0]["message"] and answers[0] == answers[1] == answers[2]
    expect(login(org, org.email), 200)


@pytest.mark.parametrize("route", ["accept-invite", "reset-password"])
def test_one_time_tokens_are_checked(org, route):
    url = f"/api/v2/auth/{route}"
    expect(org.http.post(url, json={"token": uuid.uuid4().hex, "password": NEW_PASSWORD}), 400)
    assert faults(org.http.post(url, json={"token": "short", "password": NEW_PASSWORD})) == [["body", "token"]]
    assert faults(org.http.post(url, json={"token": uuid.uuid4().hex, "password": "abc"})) == [["body", "password"]]


# Users


def test_user_life_cycle(org):
    email, renamed = address(), address()
    created = expect(org.api.post("/users", json={"email": email, "password": PASSWORD}), 201)
    assert (created["success"], created["error"]) == (True, None)
    item = {"id": created["user"]["id"], "email": email, "active": True, "roles": []}
    path = f"/users/{item['id']}"
    assert created["user"] == org.ok("GET", path) == {**item, "last_login_at": None, "current_login_at": None}
    admin, listed = org.ok("GET", "/users")["users"]
    assert (admin["email"], listed) == (org.email, item)

    assert org.ok("PUT", path, {"email": renamed, "active": None})["user"] == {**created["user"], "email": renamed}
    expect(login(org, email), 401)
    tokens = expect(login(org, renamed), 200)

    deleted = expect(org.api.delete(path), 200)
    assert (deleted["success"], deleted["user"]) == (True, None)
    expect(org.api.get(path), 404)
    expect(me(org, tokens), 401)
    expect(refresh(org, tokens), 401)


def test_an_address_belongs_to_one_user_anywhere(org, other_org):
    user = org.user()
    for taken in (org.email, other_org.email):
        assert refused(org.api.post("/users", json={"email": taken, "password": PASSWORD}), 201)["user"] is None
        refused(org.api.put(f"/users/{user['id']}", json={"email": taken}))
        refused(org.api.post("/users/invite", json={"email": taken}))
    assert [u["email"] for u in org.ok("GET", "/users")["users"]] == [org.email, user["email"]]


@pytest.mark.differs
def test_addresses_ignore_case(org):
    email = address()
    created = org.ok("POST", "/users", {"email": email.capitalize(), "password": PASSWORD})
    assert created["user"]["email"] == email
    refused(org.api.post("/users", json={"email": email, "password": PASSWORD}), 201)
    expect(login(org, email.upper()), 200)


@pytest.mark.differs
def test_a_long_passphrase_counts_in_full(org):
    email, phrase = address(), "seven herons wade past the mill at dusk, " * 3
    expect(org.api.post("/users", json={"email": email, "password": phrase + "A"}), 201)
    expect(login(org, email, phrase + "B"), 401)
    expect(login(org, email, phrase + "A"), 200)


def test_roles_cannot_be_given_at_creation(org):
    extra = {"email": address(), "role_ids": [role_ids(org)["admin"]]}
    assert faults(org.api.post("/users", json={**extra, "password": PASSWORD})) == [["body", "role_ids"]]
    assert faults(org.api.post("/users/invite", json=extra)) == [["body", "role_ids"]]
    assert len(org.ok("GET", "/users")["users"]) == 1


def test_an_invitation_is_all_or_nothing(org):
    """Holds whether or not the server can send mail."""
    email = address()
    answer = expect(org.api.post("/users/invite", json={"email": email}), 200)
    users = [(u["active"], u["roles"]) for u in org.ok("GET", "/users")["users"] if u["email"] == email]
    rows = [row["action"] for row in org.ok("GET", "/audit/users")["items"] if row["user_email"] == email]
    if answer["success"]:
        assert (answer["error"], users, rows) == (None, [(False, [])], ["invited"])
    else:
        assert answer["error"] and (users, rows) == ([], [])
    expect(login(org, email), 401)


def test_a_new_password_ends_every_session(org):
    user = org.user()
    sessions = [expect(login(org, user["email"])) for _ in range(2)]
    assert org.ok("PUT", f"/users/{user['id']}", {"password": NEW_PASSWORD})["success"] is True
    assert [expect(refresh(org, tokens), 401) for tokens in sessions] == [REVOKED, REVOKED]
    expect(me(org, sessions[0]), 200)
    expect(login(org, user["email"]), 401)
    expect(login(org, user["email"], NEW_PASSWORD), 200)


def test_deactivation_shuts_a_user_out_at_once(org):
    user = org.user()
    tokens = expect(login(org, user["email"]))
    assert org.ok("PUT", f"/users/{user['id']}", {"active": False})["user"]["active"] is False
    for response in (me(org, tokens), refresh(org, tokens), login(org, user["email"])):
        expect(response, 401)
    org.ok("PUT", f"/users/{user['id']}", {"active": True})
    expect(login(org, user["email"]), 200)


def test_nobody_deactivates_or_deletes_themselves(org):
    path = f"/users/{org.ok('GET', '/auth/me')['id']}"
    refused(org.api.put(path, json={"active": False}))
    refused(org.api.delete(path))
    assert org.ok("GET", path)["active"] is True


@pytest.mark.differs
def test_a_user_who_promoted_a_rule_can_be_deleted(org):
    user, client, _ = member(org, "promote_rules")
    rule_id = org.rule("return !HOLD", active=False)
    expect(client.post(f"/rules/{rule_id}/promote"), 200)
    assert org.ok("DELETE", f"/users/{user['id']}")["success"] is True
    assert org.decide({"amount": 1})["resolved_outcome"] == "HOLD"
    assert org.ok("GET", f"/audit/rules/{rule_id}")["history"][0]["changed_by"] == user["email"]


def test_assigning_and_removing_a_role(org):
    user, role_id = org.user(), role_ids(org)["readonly"]
    client, path = org.sign_in(user["email"], PASSWORD), f"/users/{user['id']}/roles"
    assert expect(client.get("/auth/me"))["permissions"] == []
    expect(client.get("/rules"), 403)

    (held,) = expect(org.api.post(path, json={"role_id": role_id}), 200)["user"]["roles"]
    assert (held["id"], held["name"], sorted(held)) == (role_id, "readonly", ["description", "id", "name"])
    expect(client.get("/rules"), 200)
    assert refused(org.api.post(path, json={"role_id": role_id}))["user"]["roles"] == [held]
    assert org.ok("GET", f"/roles/{role_id}")["user_count"] == 1

    assert expect(org.api.delete(f"{path}/{role_id}"), 200)["user"]["roles"] == []
    expect(client.get("/rules"), 403)
    assert refused(org.api.delete(f"{path}/{role_id}"))["user"]["id"] == user["id"]


@pytest.mark.differs
def test_a_role_manager_cannot_hand_out_more_than_they_have(org):
    user, client, own_role = member(org, "manage_user_roles", "view_rules")
    colleague = org.user()
    assert expect(client.post(f"/users/{colleague['id']}/roles", json={"role_id": own_role}), 200)["success"]
    expect(client.post(f"/users/{user['id']}/roles", json={"role_id": role_ids(org)["admin"]}), 403)
    assert expect(client.get("/auth/me"))["permissions"] == ["manage_user_roles", "view_rules"]


@pytest.mark.differs
def test_a_help_desk_user_cannot_reset_the_administrator(org):
    _, client, _ = member(org, "modify_user")
    assert expect(client.put(f"/users/{org.user()['id']}", json={"password": NEW_PASSWORD}), 200)["success"]
    expect(client.put(f"/users/{org.ok('GET', '/auth/me')['id']}", json={"password": NEW_PASSWORD}), 403)
    expect(login(org, org.email), 200)


@pytest.mark.differs
def test_an_organisation_cannot_lock_itself_out(org):
    admin_role, admin = role_ids(org)["admin"], org.ok("GET", "/auth/me")
    refused(org.api.delete(f"/users/{admin['id']}/roles/{admin_role}"))
    refused(org.api.put(f"/roles/{admin_role}/permissions", json=permission_ids(org, "view_rules")))
    assert org.ok("GET", "/auth/me")["permissions"] == admin["permissions"]


# Roles


def test_permission_catalogue(org, other_org):
    catalogue = org.ok("GET", "/roles/permissions")["permissions"]
    assert {p["name"]: p["resource_type"] for p in catalogue}.items() >= RESOURCE_TYPES.items()
    assert all(isinstance(p["id"], int) and p["description"] for p in catalogue)
    order = [(p["resource_type"], p["name"]) for p in catalogue]
    assert order == sorted(order)
    assert other_org.ok("GET", "/roles/permissions")["permissions"] == catalogue
    assert org.ok("GET", "/auth/me")["permissions"] == sorted(p["name"] for p in catalogue)


def test_built_in_roles(org):
    roles = org.ok("GET", "/roles")["roles"]
    assert {role["name"]: role["user_count"] for role in roles} == {"admin": 1, "readonly": 0, "rule_editor": 0}
    held = {role["name"]: granted(org.ok("GET", f"/roles/{role['id']}")) & set(RESOURCE_TYPES) for role in roles}
    assert held["admin"] == set(RESOURCE_TYPES)
    assert held["readonly"] == {"view_rules", "view_outcomes", "view_lists", "view_labels"}
    editing = {"create_rule", "modify_rule", "reorder_rules", "generate_rule_quality_reports"}
    assert held["rule_editor"] == held["readonly"] | editing | {"create_label", "view_field_types"}
    for role in roles:
        refused(org.api.put(f"/roles/{role['id']}", json={"name": "renamed"}))
        refused(org.api.delete(f"/roles/{role['id']}"))
    assert org.ok("GET", "/roles")["roles"] == roles


def test_role_life_cycle(org):
    role = expect(org.api.post("/roles", json={"name": "night shift"}), 201)["role"]
    assert role == {"id": role["id"], "name": "night shift", "description": None, "user_count": 0, "permissions": []}
    path = f"/roles/{role['id']}"
    org.ok("PUT", path, {"description": "After ten"})
    changed = {**role, "name": "late shift", "description": "After ten"}
    assert org.ok("PUT", path, {"name": "late shift"})["role"] == org.ok("GET", path) == changed
    deleted = expect(org.api.delete(path), 200)
    assert (deleted["success"], deleted["role"], deleted["error"]) == (True, None, None)
    expect(org.api.get(path), 404)


def test_role_names_are_unique_within_an_organisation(org, other_org):
    role_id = org.ok("POST", "/roles", {"name": "reviewers"})["role"]["id"]
    assert refused(org.api.post("/roles", json={"name": "reviewers"}), 201)["role"] is None
    refused(org.api.put(f"/roles/{role_id}", json={"name": "readonly"}))
    assert faults(org.api.post("/roles", json={"name": ""})) == [["body", "name"]]
    assert other_org.ok("POST", "/roles", {"name": "reviewers"})["success"] is True


def test_a_role_in_use_cannot_be_deleted(org):
    user, _, role_id = member(org, "view_rules")
    refused(org.api.delete(f"/roles/{role_id}"))
    org.ok("DELETE", f"/users/{user['id']}/roles/{role_id}")
    assert org.ok("DELETE", f"/roles/{role_id}")["success"] is True


def test_permissions_are_replaced_and_apply_at_once(org):
    _, client, role_id = member(org, "view_users", "view_rules")
    path = f"/roles/{role_id}/permissions"
    expect(client.get("/users"), 200)
    replaced = org.ok("PUT", path, permission_ids(org, "view_roles", "view_rules"))
    assert (replaced["success"], granted(replaced["role"])) == (True, {"view_roles", "view_rules"})
    expect(client.get("/users"), 403)
    expect(client.get("/roles"), 200)

    refused(org.api.put(path, json={"permission_ids": [987654]}))
    read = org.ok("GET", path)
    assert (read["success"], granted(read["role"])) == (True, {"view_roles", "view_rules"})
    assert org.ok("PUT", path, {"permission_ids": []})["role"]["permissions"] == []
    assert expect(client.get("/auth/me"))["permissions"] == []


# API keys


def test_api_key_life_cycle(org):
    before = org.ok("GET", "/api-keys")
    key = expect(org.api.post("/api-keys", json={"label": "checkout"}), 201)
    org.printed["api_key"] = key.pop("raw_key")
    assert re.fullmatch("ezrk_[0-9a-f]{64}", org.api_key)
    assert (key["label"], key["revoked_at"], str(uuid.UUID(key["gid"]))) == ("checkout", None, key["gid"])
    assert org.ok("GET", "/api-keys") == [*before, key]
    expect(org.evaluate({"amount": 1}), 200)

    assert expect(org.api.delete(f"/api-keys/{key['gid']}"), 204) is None
    expect(org.evaluate({"amount": 1}), 401)
    assert org.ok("GET", "/api-keys") == before
    expect(org.api.delete(f"/api-keys/{key['gid']}"), 409)
    expect(org.api.delete("/api-keys/no-such-key"), 404)
    assert faults(org.api.post("/api-keys", json={})) == [["body", "label"]]
