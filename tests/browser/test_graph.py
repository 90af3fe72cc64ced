from playwright.sync_api import expect

from tests.browser.steps import expect_notice, go_to, press


def test_graph_fields_are_set_and_a_graph_feature_is_defined(page, org):
    go_to(page, "Graph fields")
    for row, (path, entity_type) in enumerate((("customer.id", "customer"), ("card.id", "card")), 1):
        page.get_by_label(f"Field {row}", exact=True).fill(path)
        page.get_by_label(f"Entity type {row}").fill(entity_type)
    press(page, "Save")
    expect_notice(page, "The graph fields were saved")

    go_to(page, "Features")
    page.get_by_role("link", name="New feature").first.click()
    page.wait_for_load_state("networkidle")
    expect(page.get_by_label("Through the types")).to_be_hidden()
    page.get_by_label("Take the").select_option("graph_distinct_count")
    expect(page.get_by_role("button", name="Add a filter")).to_be_hidden()
    typed = {"name": "Cards", "entity": "customer", "feature_name": "cards", "entity_key": "customer.id"}
    for name, text in {**typed, "target_entity": "card", "allowed_entity_types": "customer, card, device"}.items():
        page.get_by_role("main").locator(f"[name={name}]").fill(text)
    press(page, "Save")
    expect_notice(page, "Cards was added")
    expect(page.get_by_text("No graph field has the type device.")).to_be_visible()
    (feature,) = org.ok("GET", "/features")["features"]
    assert (feature["feature_kind"], feature["graph_config"]["max_depth"]) == ("graph", 4)
