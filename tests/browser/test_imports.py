from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, press, press_and_confirm


def upload(page, name, text):
    page.get_by_label("File", exact=True).set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )
    press(page, "Upload")


def downloaded(page, label):
    with page.expect_download() as started:
        page.get_by_role("link", name=label).click()
    return started.value.path().read_text(encoding="utf-8-sig").splitlines()


def test_events_are_previewed_settled_imported_and_exported(org, page):
    org.rule("if $amount > 1000:\n    return !HOLD")
    go_to(page, "Imports")
    rows = "p1;03/04/2026;1.234,5;007;Zoë;Yes\np2;04/04/2026;20;123;=Ana;No\n;05/04/2026;1;1;Bo;No\n"
    upload(page, "april.csv", f"Reference;Date;amount;card.bin;name;fraud\n{rows}")
    expect_notice(page, "Choose the column that holds")
    page.get_by_label("Id column").select_option("Reference")
    page.get_by_label("Label column").select_option("fraud")
    press(page, "Update the preview")
    expect_notice(page, "'03/04/2026'")
    page.get_by_label("Date order").select_option("dmy")
    press(page, "Update the preview")
    expect(page.get_by_role("columnheader", name="amount number")).to_be_visible()
    page.get_by_label("Labels for its values").fill("Yes=FRAUD,No=GENUINE")
    press(page, "Import")

    expect(page.get_by_text("2 Stored")).to_be_visible(timeout=60_000)
    assert downloaded(page, "Download them all") == ["row,error", "4,The id column 'Reference' is empty."]
    page.get_by_role("link", name="See the decisions").click()
    page.locator("summary", has_text="Export").click()
    _, first, second = downloaded(page, "CSV, for a spreadsheet")
    assert ",1234.5,007,Zoë," in first
    assert ",'=Ana," in second


def test_a_long_import_shows_its_progress_and_can_be_cancelled(org, page):
    org.rule("x = [n * n for n in $text * 2000 if False]")
    go_to(page, "Imports")
    upload(page, "long.csv", "id,text\n" + "".join(f"payment-{n},abcde\n" for n in range(60_000)))
    expect(page.get_by_role("heading", name="60,000 rows")).to_be_visible(timeout=60_000)
    press(page, "Import")
    expect(page.get_by_text("of 60,000 rows")).to_be_visible(timeout=60_000)
    press_and_confirm(page, "Cancel the import")
    expect_notice(page, f"Cancelled by {org.email}")


def test_a_list_is_filled_from_its_own_page(org, page):
    list_id = org.ok("POST", "/user-lists", {"name": "domains"})["list"]["id"]
    page.goto(f"/admin/rules/userlist/{list_id}/change/")
    page.get_by_role("link", name="Import a file").click()
    upload(page, "domains.txt", "# throwaway\na.example\nb.example\n")
    press(page, "Import")
    page.get_by_role("link", name="Open the list").click(timeout=60_000)
    expect(page.get_by_role("cell", name="b.example", exact=True)).to_be_visible()
