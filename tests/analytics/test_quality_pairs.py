from audit.models import AuditEntry, Subject
from tests.clients import expect

PAIRS = "/settings/rule-quality-pairs"


def add(org, outcome, label):
    org.ok("POST", "/labels", {"label_name": label})
    return org.ok("POST", PAIRS, {"outcome": outcome, "label": label})["rqp_id"]


def test_both_names_are_trimmed_but_only_the_label_may_be_in_any_case(org):
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    for outcome, label, status in (("hold", "FRAUD", 400), (" ", "FRAUD", 422), ("HOLD", "x" * 256, 422)):
        expect(org.api.post(PAIRS, json={"outcome": outcome, "label": label}), status)
    pair = org.ok("POST", PAIRS, {"outcome": " HOLD ", "label": " fraud "})
    assert (pair["outcome"], pair["label"]) == ("HOLD", "FRAUD")


def test_pairs_and_options_are_in_the_same_order_on_every_database(org):
    for label in ("A_B", "AC", "A Z"):
        add(org, "HOLD", label)
    assert [pair["label"] for pair in org.ok("GET", PAIRS)["pairs"]] == ["A Z", "AC", "A_B"]
    assert org.ok("GET", f"{PAIRS}/options")["labels"] == ["A Z", "AC", "A_B"]


def test_reading_needs_view_roles_and_writing_manage_permissions(org, other_org):
    path = f"{PAIRS}/{add(org, 'HOLD', 'FRAUD')}"
    reader = org.api_with("view_roles")
    assert len(expect(reader.get(PAIRS))["pairs"]) == 1
    expect(reader.post(PAIRS, json={"outcome": "CANCEL", "label": "FRAUD"}), 403)
    for client, status in ((reader, 403), (other_org.api, 404)):
        expect(client.put(path, json={"active": False}), status)
        expect(client.delete(path), status)


def test_real_changes_are_chained_but_no_audit_route_lists_them(org):
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    before = org.ok("GET", "/audit")
    path = f"{PAIRS}/{add(org, 'HOLD', 'FRAUD')}"
    for active in (False, False, True):
        org.ok("PUT", path, {"active": active})
    expect(org.api.delete(path), 204)
    entries = AuditEntry.objects.for_org(org.org_id).filter(subject=Subject.QUALITY_PAIR).reverse()
    assert [entry.action for entry in entries] == ["created", "deactivated", "activated", "deleted"]
    assert {entry.data["name"] for entry in entries} == {"HOLD -> FRAUD"}
    assert org.ok("GET", "/audit") == before
