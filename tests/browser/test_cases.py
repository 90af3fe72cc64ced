from playwright.sync_api import expect

from tests.browser.steps import go_to
from tests.cases.steps import HOLD, LADDER


def test_a_reviewer_takes_a_case_adds_a_note_and_resolves_it(page, org):
    org.rule(LADDER, rid="LADDER")
    org.decide({"amount": HOLD}, transaction_id="pay-1")
    go_to(page, "Cases")
    page.get_by_role("link", name="pay-1").click()
    page.get_by_role("button", name="Take it").click()
    expect(page.get_by_text(f"Assigned to {org.email}")).to_be_visible()
    page.get_by_label("New note").fill("Called the bank")
    page.get_by_role("button", name="Add the note").click()
    expect(page.get_by_role("cell", name="Called the bank")).to_be_visible()
    page.get_by_label("Verdict").select_option("confirmed_fraud")
    page.get_by_label("Reason").fill("Stolen card")
    page.get_by_role("button", name="Resolve").click()
    expect(page.get_by_text("The case is resolved.")).to_be_visible()
    (case,) = org.ok("GET", "/cases")["cases"]
    assert (case["resolution_disposition"], case["resolution_note"]) == ("confirmed_fraud", "Stolen card")
