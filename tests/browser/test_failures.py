from playwright.sync_api import expect

from tests.evaluation.failures.sending import LARGE, TYPO, batch


def test_refused_events_are_found_from_the_overview_and_retried(org, page):
    rule, shadowed = org.rule(TYPO, rid="TYPO"), org.rule(LARGE, rid="LARGE")
    org.ok("POST", f"/rules/{shadowed}/shadow", {"logic": TYPO})
    batch(org, [{"amount": 500, "card": {"country": "NO"}}] * 3, "pay-")
    org.ok("POST", f"/rules/{rule}/pause")
    org.decide({"amount": 1})

    page.goto(f"/admin/rules/rule/{rule}/change/")
    expect(page.get_by_text("TYPO: 3 failures.")).to_be_in_viewport()
    page.goto("/admin/")
    expect(page.get_by_text("2 rules failed and 3 events were refused")).to_be_visible()
    page.get_by_role("link", name="All failures").click()
    page.locator("main summary").first.click()
    expect(page.get_by_text('"NO"').first).to_be_visible()
    page.get_by_role("button", name="Retry").click()
    page.get_by_role("dialog").get_by_role("button", name="Retry").click()
    expect(page.get_by_text("3 stored, 0 decided already, 0 refused again").first).to_be_visible()
