from tests.rules.ai.test_drafts import BAD, GOOD, provider, says, text

__all__ = ["provider"]


def actions(org):
    return [entry["action"] for entry in org.ok("GET", "/audit/ai-rule-authoring")["items"]]


def test_a_draft_is_explained_by_line_and_taken_only_on_apply(org, provider, post):
    rule = org.rule("return !CANCEL")
    provider.script[:] = [says(text(GOOD))]
    drafted = post(f"rules/rule/{rule}/ai/", prompt="Hold large", logic="return !CANCEL", lane="main")
    assert "Large payments." in drafted.text
    assert "data-logic" not in drafted.text
    assert actions(org) == ["draft_generated"]

    draft = drafted.context["draft"]
    applied = post(f"rules/rule/{rule}/ai/", generation_id=draft.generation_id, drafted=draft.logic)
    assert 'data-logic="if $amount &gt; 900:' in applied.text
    assert actions(org) == ["draft_applied", "draft_generated"]
    assert org.ok("GET", f"/rules/{rule}")["logic"] == "return !CANCEL"


def test_an_invalid_draft_cannot_be_applied(provider, post):
    provider.script[:] = [says(text(BAD))] * 3
    page = post("rules/rule/ai/", prompt="Hold large").text
    assert "NOPE" in page
    assert ">Apply<" not in page


def test_without_a_model_the_panel_says_how_to_set_one_up(console):
    assert "Open the settings" in console.get("/admin/rules/rule/ai/").text
