from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, open_rule, press, press_and_confirm, write_logic
from tests.clients import PASSWORD

LOGIC = "if $amount > 1000:\n    return !HOLD"
STRICTER = "if $amount > 500:\n    return !CANCEL"


def test_a_decision_is_explained_and_pinned_and_then_guards_the_editor(page, org):
    for number in range(7):
        org.rule(f"if $amount < {number}:\n    return !CANCEL", rid=f"BELOW_{number}")
    org.rule(LOGIC, rid="LARGE")
    org.decide({"amount": 2500}, transaction_id="television")
    go_to(page, "Decisions")
    page.get_by_role("link", name="television").click()
    expect(page.locator(".finding:visible")).to_contain_text(["$amount is 2500"])
    page.get_by_label("Find a rule that ran").fill("below_4")
    page.locator(".silent-rules summary:visible").click()
    expect(page.locator(".silent-rules .finding:visible")).to_contain_text("False")

    press(page, "Pin to BELOW_4")
    expect(page.get_by_label("The rule must give")).to_have_value("")
    press(page, "Cancel")
    press(page, "Pin to LARGE")
    press(page, "Pin it")
    page.locator(".notice").get_by_role("link", name="LARGE").click()
    expect(page.get_by_text("It passes on the saved logic")).to_be_visible()
    write_logic(page, STRICTER)
    expect(page.get_by_text("1 of 1 fails on the editor's logic")).to_be_visible()

    press(page, "Add an example…")
    page.get_by_role("dialog").get_by_label("Name").fill("Cancelled")
    page.get_by_label("The rule must give").select_option("CANCEL")
    press(page, "Add it")
    expect(page.get_by_text("1 of 2 fails")).to_be_visible()
    press(page, "Delete television")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("It passes on the editor's logic")).to_be_visible()


def test_a_change_is_requested_reviewed_and_approved(page, new_page, org):
    rule = org.rule(LOGIC, rid="LARGE")
    org.decide({"amount": 700})
    org.ok("PUT", "/settings/approval", {"required": True})
    open_rule(page, rule)
    write_logic(page, "return !UNHEARD_OF")
    page.locator("#rule-form").get_by_role("button", name="Request a change…").click()
    page.get_by_label("Reason").fill("Fraud has moved below the limit")
    press(page, "Open the request")
    expect(page.get_by_role("dialog")).to_contain_text("UNHEARD_OF")
    press(page, "Cancel")
    write_logic(page, STRICTER)
    press(page, "Request a change…")
    press(page, "Open the request")
    expect_notice(page, "someone else must approve it")

    reviewer = new_page(org.member("view_rules", "promote_rules"), PASSWORD)
    go_to(reviewer, "Change requests")
    reviewer.get_by_role("link", name="Fraud has moved").click()
    expect(reviewer.locator(".diff ins").first).to_have_text("500")
    expect(reviewer.get_by_text("of 1 decision would change")).to_be_visible(timeout=60_000)
    press_and_confirm(reviewer, "Approve")
    expect_notice(reviewer, "is in service")
    assert org.decide({"amount": 700})["resolved_outcome"] == "CANCEL"
