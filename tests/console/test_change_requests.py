"""Change requests in the console, and that nothing there gets round a required approval."""

import pytest

from rules.admin.rule_buttons import BUTTONS
from rules.models import Candidate, ChangeRequest, Rule, RuntimeSettings

OLD = "if $amount > 1000:\n    return !HOLD"
NEW = "if $amount > 500:\n    return !CANCEL"


@pytest.fixture
def approver(org, signed_in):
    return signed_in(org.member("view_rules", "promote_rules"))


@pytest.fixture
def ask(post):
    def send(rule, **values):
        seen = {"based_on": Rule.unscoped.get(pk=rule).revision, "description": "Large", "lane": "main"}
        return post(f"rules/rule/{rule}/requests/", **{"logic": NEW, "reason": "Stricter", **seen, **values})

    return send


def review(client, action="change/", **values):
    url = f"/admin/rules/changerequest/{ChangeRequest.unscoped.first().pk}/{action}"
    return client.get(url) if action == "change/" else client.post(url, values, follow=True)


def offered(page):
    return [label for label in ("Approve", "Reject…", "Withdraw…") if f">{label}</button>" in page.text]


def served(org):
    return {org.decide({"amount": amount})["resolved_outcome"] for amount in (700, 2000)}


def test_a_request_changes_nothing_until_a_second_person_approves_it(org, console, approver, ask):
    ask(org.rule(OLD), logic=NEW.replace("\n", "\r\n"))
    assert ChangeRequest.unscoped.get().logic == NEW
    assert offered(review(console)) == ["Withdraw…"]
    assert "someone other than its author" in review(console, "do/approve/").text
    assert served(org) == {None, "HOLD"}

    assert offered(review(approver)) == ["Approve", "Reject…"]
    assert offered(review(approver, "do/approve/")) == []
    assert served(org) == {"CANCEL"}


def test_a_share_makes_the_approval_start_a_rollout(org, approver, ask):
    ask(org.rule(OLD), traffic_percent=20)
    assert "20% of transactions" in review(approver, "do/approve/").text
    assert Candidate.live(org.org_id).values_list("logic", "traffic_percent").get() == (NEW, 20)


def test_a_rejection_needs_a_reason_and_shows_it(org, approver, ask):
    ask(org.rule(OLD))
    assert "Say why" in review(approver, "reject/", reason=" ").text
    page = review(approver, "reject/", reason="Too strict")
    assert "Too strict" in page.text
    assert offered(page) == []


@pytest.mark.parametrize(
    ("method", "path", "body", "excuse"),
    [
        ("PUT", "", {"description": "Edited"}, "has changed the rule since"),
        ("DELETE", "", None, "has been deleted"),
        ("POST", "/examples", {"name": "Big", "event_data": {"amount": 2000}, "expected": "HOLD"}, "while it fails 1"),
    ],
)
def test_approval_is_not_offered_where_it_would_be_refused(org, approver, ask, method, path, body, excuse):
    rule = org.rule(OLD)
    ask(rule)
    org.ok(method, f"/rules/{rule}{path}", body)
    page = review(approver)
    assert excuse in page.text
    assert offered(page) == ["Reject…"]


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"reason": " "}, "This field is required"),
        ({"logic": "return !UNHEARD_OF"}, "UNHEARD_OF"),
        ({"lane": "allowlist"}, "another lane"),
        ({"based_on": 1}, "changed this rule after you opened it"),
    ],
)
def test_a_request_that_is_at_fault_is_not_opened(org, ask, values, fault):
    assert fault in "".join(ask(org.rule(OLD), **values).context["form"].errors.as_text())
    assert not ChangeRequest.unscoped.exists()


def test_the_settings_page_switches_approval_and_its_other_forms_leave_that_alone(org, post):
    post("settings/", form="approval", approval_required="on")
    post("settings/", form="runtime", mode="first_match", neutral_outcome="RELEASE", quality_lookback_days=30)
    assert RuntimeSettings.of(org.org_id).approval_required
    post("settings/", form="approval")
    assert not RuntimeSettings.of(org.org_id).approval_required


def rule_in(org, state):
    """A rule that the way under test would make serve NEW to all traffic."""
    if state in ("draft", "paused"):
        rule = org.rule(NEW, active=state == "paused")
        if state == "paused":
            org.ok("POST", f"/rules/{rule}/pause")
        return rule
    rule = org.rule(OLD)
    if state != "active":
        org.ok(
            "POST", f"/rules/{rule}/{state}", {"logic": NEW, **({"traffic_percent": 1} if state == "rollout" else {})}
        )
    return rule


WAYS = [
    ("draft", "{}/do/promote/", None),
    ("draft", "do/promote/", None),
    ("paused", "{}/do/resume/", None),
    ("paused", "do/resume/", None),
    ("shadow", "{}/do/promote-shadow/", None),
    ("rollout", "{}/do/promote-rollout/", None),
    ("active", "{}/change/", "save"),
    ("active", "{}/change/", "rollout"),
    ("shadow", "{}/change/", "rollout"),
    ("rollout", "{}/change/", "rollout"),
]


def test_the_table_of_ways_has_every_button_that_takes_the_permission_to_promote():
    promoting = {button.name for button in BUTTONS if button.permission == "promote_rules"} - {"end-rollout"}
    assert promoting == {path.split("/")[-2] for _, path, _ in WAYS} - {"change"}


@pytest.mark.parametrize(("state", "path", "send_to"), WAYS)
def test_no_way_puts_logic_into_service_while_approval_is_required(org, console, post, state, path, send_to):
    rule = rule_in(org, state)
    RuntimeSettings.objects.for_org(org.org_id).update(auto_promote=True)
    seen = console.get(f"/admin/rules/rule/{rule}/change/").context["form"].initial
    values = {**seen, "logic": NEW, "send_to": send_to or "", "traffic_percent": 100, "selected": rule}

    def published():
        return Rule.unscoped.select_related("org").get(pk=rule).org.policy_version

    post("settings/", form="approval", approval_required="on")
    before = published()
    assert "open a change request" in post(f"rules/rule/{path.format(rule)}", **values).text
    assert published() == before
    assert "Open the request" in console.get(f"/admin/rules/rule/{rule}/requests/").text

    post("settings/", form="approval")
    post(f"rules/rule/{path.format(rule)}", **values)
    assert served(org) == {"CANCEL"}, "the same request works once approval is off"


def test_a_rollback_makes_only_a_draft(org, post):
    rule = org.rule(NEW, active=False)
    org.ok("PUT", f"/rules/{rule}", {"logic": OLD})
    org.ok("POST", f"/rules/{rule}/promote")
    post("settings/", form="approval", approval_required="on")
    post(f"rules/rule/{rule}/history/1/restore/")
    assert Rule.unscoped.values_list("logic", "status").get() == (NEW, "draft")


def test_the_editor_stays_open_for_a_request_when_the_text_has_nowhere_else_to_go(org, console):
    rule = org.rule("return !HOLD")
    org.ok("POST", f"/rules/{rule}/rollout", {"traffic_percent": 5})
    org.ok("PUT", "/settings/approval", {"required": True})
    assert console.get(f"/admin/rules/rule/{rule}/change/").context["ways"] == {"request"}
