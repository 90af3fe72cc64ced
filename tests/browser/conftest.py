"""A real Chromium on the shared `server`. `page` is signed in to `org`, and any error in its console fails the test."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
LAPTOP = {"width": 1440, "height": 900}

expect.set_options(timeout=45_000)


@pytest.fixture(scope="module")
def browser():
    """For a module only: while Playwright runs, so does its event loop, in which Django refuses to query."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip(f"No Chromium on PATH (looked for {', '.join(NAMES)})")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def org(browser, server):
    return server.new_org()


@pytest.fixture
def faults():
    """What the browser complained of, a breach of the content security policy included. Remove what a test expects."""
    found = []
    yield found
    assert not found


@pytest.fixture
def new_page(browser, server, faults):
    """Open a page with a session of its own, signed in if given an address and a password."""
    contexts = []

    def note_other_hosts(request):
        if not request.url.startswith((server.url, "data:", "blob:")):
            faults.append(f"Asked another host for {request.url}")

    def open_page(email=None, password=None, **options):
        contexts.append(browser.new_context(**{"base_url": server.url, "viewport": LAPTOP, **options}))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(f"{page.url}: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        page.on("request", note_other_hosts)
        if email:
            page.goto("/")
            page.get_by_label("E-mail address").fill(email)
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
            page.wait_for_url("**/admin/")
        return page

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture
def page(new_page, org):
    return new_page(org.email, org.password)
