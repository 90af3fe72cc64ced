import re
from email import message_from_bytes, policy

from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, press
from tests.clients import PASSWORD, address


def test_a_decision_is_found_and_labelled(page, org):
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    org.decide({"amount": 2500}, transaction_id="pay-77")
    expect(page.get_by_text("Write a rule")).to_be_visible()
    page.keyboard.type("/pay-77\n")
    press(page, "FRAUD")
    expect(page.get_by_role("button", name="FRAUD")).to_have_attribute("aria-pressed", "true")
    assert org.ok("GET", "/tested-events")["events"][0]["label_name"] == "FRAUD"


def test_a_colleague_is_invited_and_sees_what_their_role_allows(page, new_page, server):
    email = address()
    go_to(page, "Users")
    page.get_by_role("link", name="Invite a colleague").click()
    page.get_by_label("E-mail address").fill(email)
    page.get_by_label("readonly").check()
    press(page, "Invite")
    expect(page.get_by_role("row", name=email)).to_contain_text("Invited")

    (mail,) = (text for path in (server.folder / "mail").iterdir() if email.encode() in (text := path.read_bytes()))
    guest = new_page()
    guest.goto(re.search(r"/accept-invite\S+", message_from_bytes(mail, policy=policy.default).get_content())[0])
    guest.get_by_label("New password").fill(PASSWORD)
    guest.get_by_label("The same again").fill(PASSWORD)
    press(guest, "Set my password")
    expect_notice(guest, "Your password is set")

    sidebar = new_page(email, PASSWORD).get_by_role("navigation", name="Main")
    expect(sidebar.get_by_role("link", name="Rules", exact=True)).to_be_visible()
    expect(sidebar.get_by_role("link", name="Users")).to_have_count(0)


def test_a_new_key_is_copied_and_reloading_makes_no_second_one(new_page, org):
    page = new_page(org.email, org.password, permissions=["clipboard-read", "clipboard-write"])
    page.goto("/admin/accounts/key/add/")
    page.get_by_label("Label").fill("Checkout")
    press(page, "Make the key")
    press(page, "Copy")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert re.fullmatch("ezrk_[0-9a-f]{64}", page.evaluate("navigator.clipboard.readText()"))
    page.reload()
    assert [key["label"] for key in org.ok("GET", "/api-keys")].count("Checkout") == 1
