"""The identity rule builder, and its panel for trying facts."""

import pytest

from rules.engine.identity.value_types import VALUE_TYPES
from rules.identity.admin.form import IdentityRuleForm
from rules.identity.services.rules import identity_rule_create, identity_rule_update
from rules.models import IdentityRule
from tests.console.pages import words

HEAD = {"name": "Office", "category": "login", "criteria": "all"}
DECISIONS = {"on_match": "allow", "on_no_match": "deny", "default_decision": "step_up"}
OFFICE = ("ip", "IP", "in", "", "192.0.2.0/24\r\n\r\n 198.51.100.7 ")


def rows(prefix, parts, *given):
    return {f"{prefix}-{part}": [row[n] for row in given] for n, part in enumerate(parts.split())}


def conditions(*given):
    return rows("condition", "fact type operator value lines", *given)


def params(*given):
    return rows("on_match", "name kind value lines", *given)


def as_shown(rule):
    """What a browser sends from a builder in which nothing was edited."""
    form = IdentityRuleForm(None, rule)
    values = dict(form.initial)
    for row in (row for group in form.rows.values() for row in group):
        for part, text in row.texts.items():
            values.setdefault(f"{row.prefix}-{part}", []).append(text.replace("\n", "\r\n"))
    return values


@pytest.fixture
def add(post):
    return lambda **values: post("rules/identityrule/add/", **HEAD | DECISIONS | values)


def test_every_operator_can_be_built_from_its_inputs(add):
    given, expected = [], []
    for value_type in VALUE_TYPES.values():
        for operator in value_type.operators.values():
            fact, example = (*value_type.fact_names, "fact")[0], operator.shape.example
            texts = ("", "\r\n".join(example)) if operator.shape.is_list else (example, "")
            given.append((fact, value_type.name, operator.name, *texts))
            expected.append({"fact": fact, "type": value_type.name, "operator": operator.name, "value": example})
    add(**conditions(*given, ("", "STRING", "eq", "", "")))
    rule = IdentityRule.unscoped.get()
    assert (rule.conditions, rule.enabled) == (expected, False)


def test_parameters_are_typed_without_json(add):
    given = [("note", "text", "1", ""), ("otp.digits", "number", "6", ""), ("otp.sms", "boolean", "false", "")]
    add(tags="vpn, staff,", **params(*given, ("factors", "list", "", "otp\r\npush"), ("until", "null", "", "")))
    rule = IdentityRule.unscoped.get()
    expected = {"note": "1", "otp": {"digits": 6, "sms": False}, "factors": ["otp", "push"], "until": None}
    assert (rule.on_match["params"], rule.tags) == (expected, ["vpn", "staff"])


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        (conditions(("", "STRING", "eq", "x", "")), "Name the fact"),
        (conditions(("score", "NUMBER", "gt", "1e999", "")), "Expected a number"),
        (conditions(("score", "NUMBER", "overlap", "1", "")), "one of its operators"),
        (conditions(("ip", "CIDR", "eq", "192.0.2.1", "")), "Expected a block"),
        (conditions(("far", "GEODISTANCE", "gt", "5", "")), "Expected one of mobile_browser_distance"),
        (conditions(("user", "STRING", "eq", "\x00", "")), "NUL"),
        (params(("a", "text", "1", ""), ("a.b", "text", "2", "")), "Another parameter has this name"),
        (params(("", "text", "1", "")), "Give this parameter a name"),
        ({"on_match": ""}, "Name the decision"),
    ],
)
def test_a_fault_is_named_and_nothing_is_saved(add, values, fault):
    assert fault in add(**values).text
    assert not IdentityRule.unscoped.exists()


def test_an_edit_keeps_whatever_else_the_api_stored(actor, post):
    odd = [
        {"fact": " user ", "type": "STRING", "operator": "startsWith", "value": "two\nlines"},
        {"fact": "groups", "type": "ARRAY", "operator": "in", "value": ["", " a", "b\nc"]},
        {"fact": "score", "type": "NUMBER", "operator": "gt", "value": "2.50"},
    ]
    decision = {"decision": "allow", "params": {"a.b": 1, "a": {"b": 1.0, "c": {}}, "steps": [{"otp": 6}], "": None}}
    content = {**HEAD, **dict.fromkeys(DECISIONS, decision), "conditions": odd, "tags": ["a, b"]}
    rule = identity_rule_create(actor, **content)
    post(f"rules/identityrule/{rule.pk}/change/", **as_shown(rule) | {"name": "Renamed"})
    assert IdentityRule.unscoped.get().content == rule.content | {"name": "Renamed"}


def test_neither_saving_nor_enabling_overlooks_anothers_edit(actor, add, post):
    add(**conditions(OFFICE))
    rule = IdentityRule.unscoped.get()
    page, mine = f"rules/identityrule/{rule.pk}", as_shown(rule) | {"name": "Mine"}
    identity_rule_update(actor, rule.public_id, name="Theirs")

    assert "Nothing was done" in post(f"{page}/do/enable/?based_on=1").text
    refused = post(f"{page}/change/", **mine)
    assert "Name: Theirs 1 Name: Mine" in words(refused)
    assert IdentityRule.unscoped.values_list("name", "enabled").get() == ("Theirs", False)

    post(f"{page}/change/", **mine | {"based_on": refused.context["form"]["based_on"].value()})
    post(f"{page}/do/enable/?based_on=3")
    assert IdentityRule.unscoped.values_list("name", "enabled").get() == ("Mine", True)


def test_history_shows_each_change_and_reopens_a_version(actor, add, console, post):
    add(**conditions(OFFICE))
    rule = IdentityRule.unscoped.get()
    post(f"rules/identityrule/{rule.pk}/do/enable/")
    identity_rule_update(actor, rule.public_id, category="payout")
    history = words(console.get(f"/admin/rules/identityrule/{rule.pk}/history/"))
    assert history.index("Category: payout") < history.index("Enabled") < history.index("Version 1")
    form = console.get(f"/admin/rules/identityrule/{rule.pk}/change/?version=1").context["form"]
    assert (form.initial["category"], form.initial["based_on"]) == ("login", 2)


@pytest.mark.parametrize(
    ("ip", "verdict"),
    [
        ("198.51.100.7", "It matches, so the decision is allow"),
        ("203.0.113.1", "It does not match, so the decision is deny"),
        ("", "The facts do not tell, so the decision is step_up"),
    ],
)
def test_facts_are_tried_on_the_unsaved_rule(post, ip, verdict):
    near, staff = ("mobile_user_distance", "GEODISTANCE", "lt", "200000", ""), ("groups", "ARRAY", "overlap", "", "b")
    facts = {"fact:ip": ip, "fact:mobileLocation": "0, 0", "fact:userLocation": "1,0", "fact:groups": "a, b"}
    page = words(post("rules/identityrule/try/", **HEAD, **DECISIONS, **conditions(OFFICE, near, staff), **facts))
    assert verdict in page
    assert "True mobile_user_distance is less than 200000 metres It is 111,195 metres" in page
    assert 'True groups overlaps "b" It is "a", "b"' in page


def test_a_reader_tries_facts_on_the_stored_rule(org, add, signed_in):
    add(**conditions(OFFICE))
    url = f"/admin/rules/identityrule/{IdentityRule.unscoped.get().pk}/try/"
    assert "It matches" in signed_in(org.member("view_rules")).post(url, {"fact:ip": "192.0.2.9"}).text
