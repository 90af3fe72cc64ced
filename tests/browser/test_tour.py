"""Every page in the sidebar, so that one added later is opened too."""

from playwright.sync_api import expect

from tests.browser.steps import go_to, settle
from tests.console.furnishing import furnish

TABLET = {"width": 820, "height": 1100}
ONE_ROUTE = {
    "openapi": "3.0.3",
    "info": {"title": "Precedent", "version": "2"},
    "paths": {"/ping": {"get": {"responses": {"200": {"description": "Alive"}}}}},
}


def check(page):
    settle(page)
    assert page.locator("x-mark").count() == 0, page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{page.url} scrolls sideways"


def test_every_page_opens_cleanly_on_a_tablet_in_the_dark(new_page, org):
    furnish(org)
    page = new_page(org.email, org.password, viewport=TABLET, color_scheme="dark")
    page.get_by_role("button", name="Menu").click()
    go_to(page, "Rules")
    expect(page.locator("html")).to_have_class("dark")
    for url in page.locator(".sidebar-links a").evaluate_all("links => links.map(link => link.href)"):
        page.goto(url)
        check(page)
        if (rows := page.locator(".row-link")).count():
            page.goto(rows.last.get_attribute("href"))
            check(page)
            for tab in page.get_by_role("tab").all():
                tab.click()
                check(page)


def test_the_api_references_work_under_the_content_security_policy(new_page):
    page = new_page()
    # Drawing the whole schema takes most of a minute, and the policy is about the pages' own scripts.
    page.route("**/openapi.json*", lambda route: route.fulfill(json=ONE_ROUTE))
    page.goto("/docs")
    expect(page.locator(".opblock").first).to_be_visible()
    page.goto("/redoc")
    expect(page.get_by_text("API docs by Redocly")).to_be_visible()
