"""What journeys have in common, in the user's terms."""

from playwright.sync_api import expect


def go_to(page, title):
    page.get_by_role("navigation", name="Main").get_by_role("link", name=title, exact=True).click()


def press(page, label):
    page.get_by_role("main").get_by_role("button", name=label, exact=True).click()


def press_and_confirm(page, label):
    press(page, label)
    page.get_by_role("dialog").get_by_role("button", name=label, exact=True).click()


def expect_notice(page, text):
    expect(page.locator(".notice", has_text=text)).to_be_visible()


def editor_of(page):
    return page.locator(".cm-content")


def write_logic(page, logic):
    editor_of(page).click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(logic)


def open_rule(page, rule_id):
    page.goto(f"/admin/rules/rule/{rule_id}/change/")
    expect(page.get_by_text("The logic is valid.")).to_be_visible()


def settle(page):
    """Wait until the page is drawn, with every fragment that it shows."""
    expect(page.locator("html[x-cloak], [data-fragment]:not([hidden], [data-loaded])")).to_have_count(0)
