"""The console shows what preflight finds, and asks before anything changes."""

import re
from html import unescape

import pytest

from audit.models import AuditEntry
from evaluation.preflight import trying
from rules.models import FieldType, Rule
from rules.services.publishing import document_at
from tests.console.pages import words
from tests.jobs.helpers import run_jobs
from tests.rules.test_preflight import BAD, GOOD, approve, block, delete_type, promote_rollout, promote_shadow, resume

QUESTION = "Make this change anyway?"


@pytest.fixture
def org(org):
    org.decide({"amount": 1, "card": 7})
    return org


def answer(console, question, word):
    """Send the question's form, as a browser would."""
    form = question.text.partition('aria-label="Confirmation"')[2].partition("</form>")[0]
    data = {"confirmed": [word]}
    for name, value in re.findall(r'name="([^"]+)" value="([^"]*)">(?!Go|Make)', form):
        data.setdefault(name, []).append(unescape(value))
    return console.post(question.wsgi_request.get_full_path(), data, follow=True)


def button(way, name):
    return lambda org: (f"rules/rule/{way(org)[1].split('/')[2]}/do/{name}/", {})


def editor(org, **values):
    rule = org.rule(GOOD)
    seen = {"based_on": Rule.unscoped.get(pk=rule).revision, "description": "Large", "lane": "main"}
    return f"rules/rule/{rule}/change/", {"logic": BAD, **seen, **values}


def edit(org):
    org.ok("PUT", "/settings/runtime", {"auto_promote_active_rule_updates": True})
    return editor(org, send_to="save")


def roll_out_shadow(org):
    return f"experiments/{promote_shadow(org)[1].split('/')[2]}/", {"traffic_percent": 5}


def remove_type(org):
    delete_type(org)
    return f"rules/fieldtype/{FieldType.unscoped.get().pk}/do/delete/", {}


WAYS = {
    "promote": lambda org: (f"rules/rule/{org.rule(BAD, active=False)}/do/promote/", {}),
    "promote several": lambda org: (
        "rules/rule/do/promote/",
        {"selected": [org.rule(logic, active=False) for logic in (GOOD, BAD)]},
    ),
    "resume": button(resume, "resume"),
    "promote a shadow": button(promote_shadow, "promote-shadow"),
    "promote a rollout": button(promote_rollout, "promote-rollout"),
    "edit": edit,
    "roll out": lambda org: editor(org, send_to="rollout", traffic_percent=5),
    "roll out a shadow": roll_out_shadow,
    "approve": lambda org: (f"rules/changerequest/{approve(org)[1].split('/')[2]}/do/approve/", {}),
    "add a type": lambda org: ("rules/fieldtype/add/", {"path": "score", "type": "integer", "required": "on"}),
    "delete a type": remove_type,
}


@pytest.mark.parametrize("way", WAYS)
def test_a_failure_is_shown_and_nothing_changes_until_it_is_confirmed(org, console, way):
    path, data = WAYS[way](org)
    before = document_at(org.org_id)

    question = console.post(f"/admin/{path}", data)
    assert "1 of the newest 1 decisions would fail" in words(question)
    assert document_at(org.org_id) == before

    assert QUESTION not in words(answer(console, question, "yes"))
    assert document_at(org.org_id) != before


def test_going_back_keeps_the_editors_text_and_changes_nothing(org, console):
    path, data = edit(org)
    before = document_at(org.org_id)

    page = answer(console, console.post(f"/admin/{path}", data), "no")
    assert "nothing was changed" in words(page)
    assert "$score &gt; 5" in page.text
    assert document_at(org.org_id) == before


def test_confirming_forces_a_blocked_change_and_is_audited(org, console):
    block(org)
    path, data = WAYS["promote several"](org)
    question = console.post(f"/admin/{path}", data)
    assert "blocks such changes" in words(question)

    assert "done for 2 rules" in words(answer(console, question, "yes"))
    assert AuditEntry.unscoped.filter(action="forced").count() == 1


def test_approval_asks_about_failures_that_only_the_impact_report_found(org, console, monkeypatch):
    monkeypatch.setattr(trying, "DECISIONS", 1)
    org.decide({"amount": 1, "score": 1})
    path, data = WAYS["approve"](org)
    run_jobs()

    assert "says that 1 of 2 events would fail" in words(console.post(f"/admin/{path}", data))


def test_a_type_that_cuts_off_history_asks_first(org, console):
    org.feature()

    assert "cuts off its history" in words(
        console.post("/admin/rules/fieldtype/add/", {"path": "card", "type": "string"})
    )
    assert org.ok("GET", "/field-types")["configs"] == []
