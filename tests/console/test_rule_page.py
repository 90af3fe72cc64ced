import re

import pytest

from rules.admin.markup import side_by_side

LOGIC = "if $amount > 1000:\n    return !HOLD"
STRICTER = "if $amount > 500:\n    return !HOLD"
EDITOR = ("view_rules", "modify_rule")


def page_of(rule_id):
    return f"rules/rule/{rule_id}/change/"


def opened(console, rule_id):
    """The form as a browser would send it back untouched."""
    form = console.get(f"/admin/{page_of(rule_id)}").context["form"]
    return {field.name: field.value() or "" for field in form} | {"send_to": "save"}


def choices(client, rule_id):
    text = client.get(f"/admin/{page_of(rule_id)}").text
    return set(re.findall(r'(?:data-offer|name="send_to" value)="([\w-]+)"', text))


def stored(org, rule_id):
    return org.ok("GET", f"/rules/{rule_id}")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([], {"save", "shadow", "promote", "archive", "delete"}),
        (["promote"], {"save", "shadow", "rollout", "pause", "archive", "delete"}),
        (["promote", "pause"], {"save", "shadow", "resume", "archive", "delete"}),
        (["archive"], {"delete"}),
        (["shadow"], {"shadow", "promote-shadow", "end-shadow"}),
        (["promote", "shadow"], {"shadow", "rollout", "promote-shadow", "end-shadow"}),
        (["promote", "rollout"], {"rollout", "promote-rollout", "end-rollout"}),
    ],
)
def test_only_what_the_rules_state_allows_is_offered(org, console, steps, expected):
    rule = org.rule(LOGIC, active=False)
    for step in steps:
        org.ok("POST", f"/rules/{rule}/{step}", {"traffic_percent": 10})
    assert choices(console, rule) == expected


def test_only_what_the_users_roles_and_the_lane_allow_is_offered(org, console, signed_in):
    rule, allowlisted = org.rule(LOGIC), org.rule("return !RELEASE", evaluation_lane="allowlist")
    editor = signed_in(org.member(*EDITOR))
    assert choices(editor, rule) == {"save", "shadow", "archive"}
    assert choices(signed_in(org.member("view_rules", "promote_rules")), rule) == {"rollout"}
    assert choices(signed_in(org.member("view_rules")), rule) == set()
    assert choices(console, allowlisted) == {"save", "pause", "archive", "delete"}
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    assert choices(editor, rule) == {"shadow", "archive"}


def test_nothing_that_would_serve_is_offered_while_approval_is_required(org, console, post):
    active, draft = org.rule(LOGIC), org.rule(LOGIC, active=False)
    org.ok("POST", f"/rules/{active}/shadow")
    org.ok("PUT", "/settings/approval", {"required": True})
    assert choices(console, active) == {"shadow", "end-shadow"}
    assert choices(console, draft) == {"save", "shadow", "archive", "delete"}
    refused = post(page_of(active), **opened(console, active) | {"send_to": "rollout"})
    assert "second person" in refused.context["form"].non_field_errors()[0]
    assert len(org.ok("GET", "/shadow")["rules"]) == 1


def test_an_editor_cannot_roll_out_by_sending_the_form_anyway(org, signed_in):
    rule, editor = org.rule(LOGIC), signed_in(org.member(*EDITOR))
    response = editor.post(f"/admin/{page_of(rule)}", opened(editor, rule) | {"send_to": "rollout"})
    assert "promote_rules" in response.text
    assert org.ok("GET", "/rollouts")["rules"] == []


def test_the_page_says_beforehand_what_saving_an_active_rule_does(org, console, post):
    rule = org.rule(LOGIC)
    assert "Saving takes this rule out of service" in console.get(f"/admin/{page_of(rule)}").text
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    text = console.get(f"/admin/{page_of(rule)}").text
    assert "serves all traffic at once" in text
    assert "takes this rule out of service" not in text
    post(page_of(rule), **opened(console, rule) | {"logic": STRICTER.replace("\n", "\r\n")})
    assert (stored(org, rule)["status"], stored(org, rule)["logic"]) == ("active", STRICTER)


def test_invalid_logic_is_refused_and_kept(org, console, post):
    rule = org.rule(LOGIC)
    response = post(page_of(rule), **opened(console, rule) | {"logic": "return !NOPE"})
    assert "NOPE" in response.context["form"].non_field_errors()[0]
    assert "return !NOPE</textarea>" in response.text
    assert stored(org, rule)["status"] == "active"


@pytest.mark.parametrize("way", ["save", "shadow"])
def test_the_loser_of_a_race_keeps_their_text_and_overwrites_only_knowingly(org, console, post, way):
    rule = org.rule(LOGIC, active=False)
    mine = opened(console, rule) | {"logic": "return !CANCEL", "send_to": way}
    org.ok("PUT", f"/rules/{rule}", {"logic": STRICTER})

    response = post(page_of(rule), **mine)
    assert "changed this rule after you opened it" in response.text
    assert "return !CANCEL</textarea>" in response.text
    assert "500" in response.text
    assert (stored(org, rule)["logic"], org.ok("GET", "/shadow")["rules"]) == (STRICTER, [])

    post(page_of(rule), **mine | {"based_on": response.context["form"]["based_on"].value()})
    assert (org.ok("GET", "/shadow")["rules"] or [stored(org, rule)])[0]["logic"] == "return !CANCEL"


def test_a_colleagues_shadow_is_neither_replaced_nor_promoted_unseen(org, console, post):
    rule = org.rule(LOGIC)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": STRICTER})
    mine = opened(console, rule) | {"send_to": "shadow"}
    promote = console.get(f"/admin/{page_of(rule)}").context["offers"][0].url
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": "return !CANCEL"})

    assert "was changed after you opened it" in post(page_of(rule), **mine).text
    assert "was changed after you opened it" in console.post(promote, follow=True).text
    assert [each["logic"] for each in org.ok("GET", "/shadow")["rules"]] == ["return !CANCEL"]


def test_text_typed_for_a_rule_that_was_deleted_meanwhile_is_offered_as_a_new_rule(org, console, post):
    rule = org.rule(LOGIC)
    mine = opened(console, rule) | {"logic": "return !CANCEL"}
    org.ok("DELETE", f"/rules/{rule}")
    text = post(page_of(rule), **mine).text
    assert "return !CANCEL</textarea>" in text
    assert 'action="/admin/rules/rule/add/"' in text


def test_a_rollout_that_is_refused_leaves_the_shadow_running(org, console, post):
    rule = org.rule(LOGIC)
    org.ok("POST", f"/rules/{rule}/shadow", {"logic": STRICTER})
    for fault in ({"logic": "return !NOPE"}, {"traffic_percent": 101}, {"traffic_percent": ""}):
        assert post(page_of(rule), **opened(console, rule) | {"send_to": "rollout"} | fault).context["form"].errors
    assert len(org.ok("GET", "/shadow")["rules"]) == 1


def test_the_test_panel_starts_from_an_event_that_the_rule_matched(org, console):
    rule = org.rule(LOGIC)
    org.decide({"amount": 4321})
    org.decide({"amount": 7})
    assert "4321" in console.get(f"/admin/rules/rule/{rule}/test/").context["form"]["sample"].value()
    assert '"amount": 7' in console.get("/admin/rules/rule/test/").context["form"]["sample"].value()


@pytest.mark.parametrize(
    ("logic", "sample", "expected"),
    [
        (LOGIC, '{"amount": 5}', "does not match"),
        (LOGIC, "{}", "is missing from the event"),
        (LOGIC, "{", "Malformed JSON"),
        ("return 2.5", "{}", "not one of your outcomes"),
    ],
)
def test_the_test_panel_says_what_happened(post, logic, sample, expected):
    assert expected in post("rules/rule/test/", logic=logic, sample=sample).text


def test_a_diff_sets_a_changed_line_beside_its_earlier_self():
    pairs = list(side_by_side(LOGIC, f"# Lowered\n{STRICTER}"))
    assert [(old.number, new.number) for old, new in pairs] == [(None, 1), (1, 2), (2, 3)]
    assert [side.text for side in pairs[1]] == ["if $amount &gt; <del>1000</del>:", "if $amount &gt; <ins>500</ins>:"]
