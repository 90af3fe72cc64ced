from tests.cases.steps import CANCEL, VERDICT, cases_of, decide, event, opened, timeline
from tests.console.pages import words

LIST = "/admin/cases/case/"


def verdict(case, **values):
    fields = {"disposition": "approved", "requested_action": "none", "reason": "My own words"}
    return {"form": "resolve", "seen_decision": case.decision_id, **fields, **values}


def test_a_case_is_taken_noted_and_resolved_on_its_page(org, actor, console):
    page = f"{LIST}{opened(org)}/change/"
    label_id = org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    console.post(page, {"form": "assign", "assignee": ["", actor.user_id]})
    console.post(page, {"form": "note", "note": "Rang\r\nthe bank"})
    shown = words(console.post(page, verdict(cases_of(org)[0], label=label_id), follow=True))
    for text in (f"Assigned to {org.email}", "Rang the bank", "Label FRAUD", "Reason My own words", "LADDER"):
        assert text in shown
    assert org.ok("GET", "/tested-events")["events"][0]["label_name"] == "FRAUD"


def test_a_verdict_on_a_page_that_is_out_of_date_is_refused_and_its_words_are_kept(org, console):
    case_id = opened(org)
    page, seen = f"{LIST}{case_id}/change/", cases_of(org)[0]
    decide(org, event("t1", CANCEL, hour=13))
    shown = words(console.post(page, verdict(seen)))
    assert "has been decided again" in shown and "My own words" in shown

    org.ok("POST", f"/cases/{case_id}/resolve", VERDICT)
    for disposition in ("approved", "rejected"):
        shown = words(console.post(page, verdict(cases_of(org)[0], disposition=disposition)))
        assert "already resolved" in shown and "My own words" in shown
    assert timeline(org, case_id) == ["created", "rescored", "resolved"]


def test_the_list_takes_the_filters_of_the_api(org, actor, console):
    def listed(query):
        return [row.obj.transaction_id for row in console.get(f"/cases?{query}", follow=True).context["listing"].rows]

    mine, _ = opened(org, "Pay-1"), opened(org, "pay-2", CANCEL)
    org.ok("PATCH", f"/cases/{mine}", {"assigned_to_user_id": actor.user_id})
    assert listed("q=PAY") == ["Pay-1", "pay-2"]
    assert listed("assigned_to=me") == listed("status=in_review") == listed("transaction_id=Pay-1") == ["Pay-1"]
    assert listed("outcome=cancel&assigned_to=none") == ["pay-2"]
    assert listed("created_to=2000-01-01") == listed("alert_incident_id=1") == []
    assert "does not offer" in words(console.get(f"{LIST}?created_to=soon", follow=True))
