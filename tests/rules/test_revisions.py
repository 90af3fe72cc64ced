import pytest

from core.errors import NotFound
from rules.services.revisions import past_revision
from tests.clients import expect

ACTIVATION = ("effective_from", "approved_by", "approved_at")


def test_a_revision_closed_by_an_activation_shows_that_activation_with_its_own_status(org):
    rule = org.rule("return !HOLD", active=False)
    promoted = org.ok("POST", f"/rules/{rule}/promote")["rule"]
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    editor = org.api_with("modify_rule", "promote_rules")
    edited = expect(editor.put(f"/rules/{rule}", json={"logic": "return !CANCEL"}))["rule"]
    org.ok("POST", f"/rules/{rule}/archive")

    history = org.ok("GET", f"/rules/{rule}/history")["history"]
    assert [item["status"] for item in history] == ["draft", "active", "active", "archived"]
    assert [[item[key] for key in ACTIVATION] for item in history] == [
        [source[key] for key in ACTIVATION] for source in (promoted, edited, edited, edited)
    ]
    assert org.ok("GET", f"/rules/{rule}/revisions/1")["approved_at"] == promoted["approved_at"]


def test_rollback_revives_an_archived_rule_unless_its_list_is_gone(org):
    list_id = org.ok("POST", "/user-lists", {"name": "L"})["list"]["id"]
    rule = org.rule("if $a in @L:\n    return !HOLD", active=False)
    org.ok("PUT", f"/rules/{rule}", {"logic": "return !HOLD"})
    org.ok("POST", f"/rules/{rule}/archive")
    org.ok("DELETE", f"/user-lists/{list_id}")
    assert "'L' no longer exists" in org.ok("POST", f"/rules/{rule}/rollback", {"revision_number": 1})["error"]
    assert org.ok("POST", f"/rules/{rule}/rollback", {"revision_number": 2})["rule"]["status"] == "draft"


def test_a_list_is_protected_by_candidates_but_not_by_comments_or_longer_names(org):
    short, long = (org.ok("POST", "/user-lists", {"name": name})["list"]["id"] for name in ("Card", "Cards"))
    rule = org.rule("return !HOLD", active=False, rid="TRIED")
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": "# @Card\nif $a in @Cards:\n    return !HOLD"})
    assert org.ok("DELETE", f"/user-lists/{short}")["success"] is True
    assert "TRIED" in expect(org.api.delete(f"/user-lists/{long}"), 400)["detail"]


def test_a_deleted_outcome_is_still_returned_but_ranks_after_the_configured_ones(org):
    for name in ("ZED", "ALPHA"):
        org.ok("POST", "/outcomes", {"outcome_name": name})
        org.rule(f"return !{name}")
        org.ok("DELETE", f"/outcomes/{name}")
    assert org.decide({})["resolved_outcome"] == "ALPHA"
    org.rule("return !RELEASE")
    assert org.decide({})["resolved_outcome"] == "RELEASE"


def test_the_longest_list_value_fits_in_any_script(org):
    path = f"/user-lists/{org.ok('POST', '/user-lists', {'name': 'L'})['list']['id']}/entries"
    value = "".join(chr(0x20000 + n * 7919 % 40000) for n in range(512))
    org.ok("POST", path, {"value": value})
    expect(org.api.post(path, json={"value": value + "x"}), 422)
    org.rule("if $a in @L:\n    return !HOLD")
    assert org.decide({"a": value}, transaction_id=value)["resolved_outcome"] == "HOLD"


def test_an_allowlist_rule_is_told_of_its_own_fault_before_its_lanes(org):
    body = {"rid": "R", "description": "d", "logic": "x = nope", "evaluation_lane": "allowlist"}
    first = org.ok("POST", "/rules/verify", {"rule_source": body["logic"]})["errors"][0]
    assert org.ok("POST", "/rules", body)["error"] == first["message"]


@pytest.mark.parametrize("number", [-1, 0, 2, 3])
def test_only_a_closed_revision_is_a_past_one(org, number):
    rule = org.rule("return !HOLD")
    assert past_revision(org.org_id, rule, 1).status == "draft"
    with pytest.raises(NotFound):
        past_revision(org.org_id, rule, number)
