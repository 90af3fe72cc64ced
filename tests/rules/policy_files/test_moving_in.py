import json

from tests.clients import expect


def fetched(org):
    path = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}/rules/fetch"
    return expect(org.http.post(path, json={}, headers={"licensekey": org.license_key}), 200)


def test_the_rule_list_of_the_v2_api_moves_in(bare, empty):
    org = bare.org
    org.rule("if $amount > 1:\r\n\treturn !HOLD  # 😀", execution_order=5)
    org.rule("return !CANCEL", active=False, execution_order=5)
    org.rule("if $card == 'staff': return !RELEASE", evaluation_lane="allowlist")
    listing = json.dumps(org.ok("GET", "/rules"), indent="\t")

    empty.load(listing)

    assert empty.export() == bare.export()
    assert empty.changes(listing, "--prune") == []


def test_a_rule_list_leaves_alone_what_it_cannot_say(files):
    assert files.changes(json.dumps(files.org.ok("GET", "/rules")), "--prune") == []


def test_only_an_archived_rule_of_a_list_may_name_what_is_missing(bare):
    def listing(status):
        return json.dumps({"rules": [{"rid": "OLD", "logic": "return !GONE", "status": status}]}, indent=1)

    assert "Line 3, rule 'OLD': There is no outcome 'GONE'" in bare.refusal(listing("draft"))
    assert len(bare.changes(listing("archived"))) == 1


def test_fetched_identity_rules_move_in_with_their_ids(files, empty):
    def portable(rules):
        local = ("tenantId", "communityId", "createdAt", "updatedAt")
        return [{key: value for key, value in rule.items() if key not in local} for rule in rules]

    rules = fetched(files.org)
    empty.load(json.dumps(rules))
    assert portable(fetched(empty.org)) == portable(rules)

    rules[0]["name"] = "Renamed"
    assert [change["action"] for change in empty.changes(json.dumps(rules), "--prune")] == ["change"]
