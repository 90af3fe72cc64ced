"""What every list has in common: its cost, its paging, its order and its bulk buttons."""

from evaluation.services import decision_queries
from rules.admin.rules import RuleAdmin
from tests.console.furnishing import catch_up, furnish
from tests.console.pages import queries
from tests.console.urls import console_urls

LARGE_TABLES = ("evaluation_decision", "evaluation_marking", "audit_auditentry", "rules_listentry")


def names(response):
    return [str(row.obj) for row in response.context["listing"].rows]


def grow(org):
    for number in range(3):
        rule = org.rule(f"if $amount > {number} or stat[card.spend_24h]:\n    return !HOLD")
        org.ok("POST", f"/rules/{rule}/shadow")
        org.decide({"amount": 2000, "card": {"id": "card-1", "country": "NG"}}, transaction_id=f"more-{number}")
        org.ok("POST", "/labels", {"label_name": f"MORE_{number}"})
        org.ok("POST", "/labels/mark-event", {"transaction_id": f"more-{number}", "label_name": f"MORE_{number}"})
        org.ok("POST", "/outcomes", {"outcome_name": f"MORE_{number}"})
        org.ok("POST", "/user-lists", {"name": f"more_{number}"})
        org.ok("POST", "/field-types", {"field_name": f"more_{number}", "configured_type": "string"})
        org.ok("POST", "/api-keys", {"label": f"More {number}"})
        org.user()
        org.ok("POST", "/roles", {"name": f"More {number}"})
        stat = {"entity": "card", "feature_name": f"n{number}", "entity_key": "card.id", "aggregation_type": "count"}
        org.ok("POST", "/features", {"name": "More", "window_seconds": 600, **stat})
        org.ok(
            "POST",
            "/alerts/rules",
            {"name": f"More {number}", "outcome": "CANCEL", "threshold": 1, "window_seconds": 600},
        )
        org.ok("POST", "/settings/rule-quality-pairs", {"outcome": "HOLD", "label": f"MORE_{number}"})
        org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": "return !HOLD"})
    catch_up(org)


def test_no_page_runs_a_query_per_row_or_counts_a_large_table(org, console):
    furnish(org)
    catch_up(org)
    urls = [target.url for target in console_urls(org.org_id) if "/do/" not in target.url]
    before = {url: len(queries(console, url)) for url in urls}
    grow(org)
    for url in urls:
        ran = queries(console, f"{url}?_facets=1" if url.endswith("/decision/") else url)
        assert len(ran) <= before[url], url
        unbounded = [sql for sql in ran if "COUNT(" in sql and '"decided_at" >=' not in sql]  # a chart counts its range
        assert not [sql for sql in unbounded for table in LARGE_TABLES if f'FROM "{table}"' in sql], url


def test_decisions_that_arrive_meanwhile_do_not_shift_the_next_page(org, console):
    for number in range(52):
        org.decide({}, transaction_id=f"t{number}")
    first = console.get("/admin/evaluation/decision/")
    org.decide({}, transaction_id="late")
    older = console.get(f"/admin/evaluation/decision/{first.context['listing'].page.onward}")
    assert names(older) == ["t1, version 1", "t0, version 1"]
    assert older.context["listing"].page.onward is None


def test_decisions_are_found_by_transaction_outcome_rule_label_and_time(org, console, monkeypatch):
    rule = org.rule("if $amount > 10:\n    return !HOLD")
    label = org.ok("POST", "/labels", {"label_name": "FRAUD"})["label"]["el_id"]
    for name, amount in {"small one": 1, "large": 99}.items():
        org.decide({"amount": amount}, transaction_id=name)
    org.ok("POST", "/labels/mark-event", {"transaction_id": "large", "label_name": "FRAUD"})
    cases = {
        "q=small+one+": ["small one"],
        "q=small": [],
        "outcome=HOLD": ["large"],
        "outcome=none": ["small one"],
        f"rule={rule}": ["large"],
        "rule=0": [],
        f"label={label}": ["large"],
        "label=none": ["small one"],
        "period=1h": ["large", "small one"],
        "until=2020-01-01T00:00": [],
        "since=2020-01-01T00:00&until=&outcome=HOLD": ["large"],
    }
    for few in (decision_queries.FEW, 0):  # both ways of finding a rule's and a label's decisions
        monkeypatch.setattr(decision_queries, "FEW", few)
        for query, expected in cases.items():
            found = names(console.get(f"/admin/evaluation/decision/?{query}"))
            assert found == [f"{name}, version 1" for name in expected], query


def test_hit_counts_stop_at_their_limit_and_say_so(org, console, monkeypatch):
    rule = org.rule("return !HOLD")
    for _ in range(3):
        org.decide({})
    assert console.get("/admin/rules/rule/hits/").context["rows"] == [(rule, 3, 100)]
    monkeypatch.setattr(decision_queries, "MOST_HITS_COUNTED", 2)
    assert "</i>2+" in console.get("/admin/rules/rule/hits/").text


def test_rules_are_found_by_their_logic(org, console):
    org.rule("if $iban == 'x':\n    return !HOLD", rid="BANK")
    org.rule("return !HOLD", rid="OTHER")
    assert names(console.get("/admin/rules/rule/?q=$iban")) == ["BANK"]


def test_a_query_string_cannot_probe_a_column_that_is_no_filter(console):
    assert console.get("/admin/accounts/user/?password__startswith=md5").url == "/admin/accounts/user/"


def test_a_bulk_button_audits_each_rule_and_names_those_it_could_not_change(org, post):
    rules = [org.rule("return !HOLD", rid=name, active=name != "DRAFTED") for name in ("A", "DRAFTED", "B")]
    page = post("rules/rule/do/pause/", selected=rules).text
    assert "done for 2 rules" in page
    assert "the status of &#x27;DRAFTED&#x27; is draft" in page
    paused = [entry["rid"] for entry in org.ok("GET", "/audit/rules")["items"] if entry["action"] == "paused"]
    assert sorted(paused) == ["A", "B"]


def test_ordering_one_page_leaves_the_other_pages_rules_in_place(org, post, monkeypatch):
    monkeypatch.setattr(RuleAdmin, "list_per_page", 2)
    first, second, third, fourth = (org.rule("return !HOLD") for _ in range(4))
    post("rules/rule/order/", order=f"{fourth},{third}")
    assert [rule["r_id"] for rule in org.ok("GET", "/rules")["rules"]] == [first, second, fourth, third]
    org.ok("POST", f"/rules/{first}/archive")
    assert "changed while you were ordering" in post("rules/rule/order/", order=f"{second},{first}").text


def test_a_button_returns_only_to_a_page_of_ours(org, console):
    pause = f"/admin/rules/rule/{org.rule('return !HOLD')}/do/pause/"
    assert console.post(pause, {"next": "/admin/rules/rule/?q=x"}).url == "/admin/rules/rule/?q=x"
    assert console.post(pause, {"next": "//example.com/"}).url.endswith("/change/")
