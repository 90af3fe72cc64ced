import pytest

from tests.clients import expect
from tests.rules.policy_files.conftest import SAMPLE, edited


def require_approval(files):
    files.org.ok("PUT", "/settings/approval", {"required": True})


def requests(files):
    return files.org.ok("GET", "/change-requests")["change_requests"]


def approve_all(files):
    approver = files.org.api_with("promote_rules")
    for request in requests(files):
        expect(approver.post(f"/change-requests/{request['id']}/approve"), 200)


def test_new_rules_wait_as_drafts_and_are_asked_for_once(bare):
    require_approval(bare)

    bare.load(SAMPLE)
    before = bare.state()

    assert bare.load(SAMPLE).count("is waiting for approval") == len(requests(bare)) == 3
    assert bare.state() == before
    assert bare.outcome() is None
    approve_all(bare)
    assert bare.export() == SAMPLE


def test_an_active_rule_serves_as_it_is_until_the_approval(files):
    require_approval(files)
    text = edited("> 1000", "> 9000", "amount: 5000", "amount: 9500", "amount: 10.0", "amount: 2000")

    assert [change["service"] for change in files.changes(text)] == ["opens a change request"]
    assert files.outcome() == "HOLD"
    approve_all(files)
    assert files.outcome() is None
    assert files.changes(text) == []


@pytest.mark.parametrize("status", ["draft", "paused", "archived"])
def test_no_status_leads_into_service(files, status):
    files.load(edited("paused", status))
    require_approval(files)

    files.load(edited("paused", "active", "auto_promote: false", "auto_promote: true"))

    assert (files.outcome(), len(requests(files))) == ("HOLD", 1)


def test_a_pause_is_immediate(files):
    require_approval(files)

    files.load(edited("élevé\n    status: active", "élevé\n    status: paused"))

    assert (files.outcome(), requests(files)) == (None, [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strict_mode: false", "approval_required: false", "cannot change whether approval is required"),
        ("lane: allowlist", "lane: main", "cannot move a rule to another lane"),
        ("> 1000", "> 9000", "fails its example 'large'"),
        ("> 1000", "> ", "rule 'HIGH_AMOUNT'"),
    ],
)
def test_what_no_request_could_settle_is_refused(files, old, new, message):
    require_approval(files)

    assert message in files.refusal(edited(old, new))
