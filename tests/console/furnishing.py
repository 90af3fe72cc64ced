"""An organisation with one of everything, made through the API so that it suits a real server too.

The walk and the browser's tour both start from it. A new kind of object needs a line here, with `mark` in its text.
"""

from accounts.models import User
from analytics.services.incidents import alerts_check
from jobs.services.jobs import job_start
from rules.models import Feature
from rules.services.feature_jobs import FEATURE_INDEX
from tests.clients import expect
from tests.console.uploading import send_file
from tests.jobs.helpers import run_jobs

MARK = '<x-mark>zebra"&'
COUNTRIES = ["GB", "FR", "US", "NG", "DE"]


def furnish(org, mark=MARK, events=6):
    _catalogues(org, mark)
    _rules(org, mark)
    _identity(org, mark)
    for number in range(events):
        card = {"id": f"card-{number % 7}", "country": COUNTRIES[number % 5]}
        event = {"amount": 140 + 1370 * number % 4000, "card": card, "note": f"Gift {mark}", f"channel{mark}": "web"}
        org.decide(event, transaction_id=f"pay-{1000 + number}{mark}", effective_at=f"2026-03-01T12:{number % 60:02}Z")
    corrected = {"amount": 9000, "card": {"id": "card-1", "country": "NG"}, "note": f"Corrected {mark}"}
    org.decide(corrected, transaction_id=f"pay-1001{mark}", effective_at="2026-03-01T13:00Z")
    org.ok("POST", "/labels/mark-event", {"transaction_id": f"pay-1001{mark}", "label_name": f"FRAUD{mark}"})
    for case in org.ok("GET", "/cases")["cases"]:
        org.ok("POST", f"/cases/{case['id']}/notes", {"note": f"Called the customer{mark}"})

    role = org.ok("POST", "/roles", {"name": f"Reviewers{mark}", "description": f"Label decisions{mark}"})["role"]
    user = org.user()
    org.ok("POST", f"/users/{user['id']}/roles", {"role_id": role["id"]})
    org.ok("POST", "/api-keys", {"label": f"Checkout{mark}"})
    send_file(org, "payments.csv", f"id,note{mark}\npay-1,Gift {mark}\n".encode())
    # The policy moves on, so that these decisions are explained under an old one, as most are.
    org.ok("POST", "/outcomes", {"outcome_name": "ESCALATE"})
    org.ok("POST", "/rules/test", {"rule_source": "return !ESCALATE", "test_json": "{}"})
    _insights(org, mark)


def catch_up(org):
    """Do in this process what a server's workers would. The incident is acknowledged, since any reader may do that."""
    _start_indexing(org)
    run_jobs()
    alerts_check()
    for incident in org.ok("GET", "/alerts/incidents")["incidents"]:
        org.ok("POST", f"/alerts/incidents/{incident['id']}/acknowledge")


def _start_indexing(org):
    """Only the console starts this job, and only over a large ledger."""
    feature = Feature.objects.for_org(org.org_id).first()
    params = {"feature_id": feature.pk, "version": feature.version, "entity_key": feature.entity_key}
    job_start(User.unscoped.get(email=org.email).as_actor(), FEATURE_INDEX, {**params, "definition": None})


def _insights(org, mark):
    ids = {rule["rid"].removesuffix(mark): rule["r_id"] for rule in org.ok("GET", "/rules")["rules"]}
    rule, large = ids["RISKY_COUNTRY"], ids["LARGE_PAYMENT"]
    logic = f"if $amount > 2000:  # {mark}\n    return !HOLD"
    org.ok(
        "POST", "/alerts/rules", {"name": f"Cancels{mark}", "outcome": "CANCEL", "threshold": 1, "window_seconds": 3600}
    )
    org.ok("POST", "/settings/rule-quality-pairs", {"outcome": "CANCEL", "label": f"FRAUD{mark}"})
    org.ok("POST", "/analytics/rule-quality/reports", {"force_refresh": True})
    org.ok("POST", "/backtesting", {"r_id": rule, "new_rule_logic": logic})
    org.ok("POST", "/impact", {"changes": [{"r_id": rule, "logic": logic}]})
    org.ok("POST", f"/rules/{large}/tune", {"line": 2, "column": 14, "label": f"FRAUD{mark}", "values": [3000, 3500]})


def _catalogues(org, mark):
    for name in (f"Old import{mark}", "risky_countries"):
        user_list = org.ok("POST", "/user-lists", {"name": name})["list"]
        org.ok("POST", f"/user-lists/{user_list['id']}/entries/bulk", {"values": ["NG", f"XX{mark}"]})
    for name in (f"FRAUD{mark}", "GENUINE"):
        org.ok("POST", "/labels", {"label_name": name})
    org.ok("POST", "/field-types", {"field_name": f"score{mark}", "configured_type": "float"})
    definition = {
        "name": f"Card spend in a day{mark}",
        "entity": "card",
        "feature_name": "spend_24h",
        "entity_key": "card.id",
        "aggregation_type": "sum",
        "source_field": "amount",
        "window_seconds": 86400,
        "filters": [{"field": "card.country", "operator": "in", "value": [*COUNTRIES, f"XX{mark}"]}],
    }
    feature = org.ok("POST", "/features", definition)["feature"]
    org.ok("POST", f"/features/{feature['fd_id']}/activate")
    linked = {"card.id": "card", f"device{mark}": "device"}
    org.ok(
        "PUT", "/settings/graph-fields", {"fields": [{"field_path": p, "entity_type": t} for p, t in linked.items()]}
    )


def _rules(org, mark):
    def rule(name, description, logic, **options):
        return org.rule(logic, rid=name + mark, description=description + mark, **options)

    rule(
        "TRUSTED_CARD",
        "Our own test card",
        'if $card.id == "card-0":\n    return !RELEASE',
        evaluation_lane="allowlist",
    )
    rule("ROUND_AMOUNT", "Suspiciously round amounts", "if $amount % 1000 == 0:\n    return !HOLD", active=False)
    spend = rule("CARD_VELOCITY", "A card that spends fast", "if (stat[card.spend_24h] or 0) > 9000:\n    return !HOLD")
    org.ok(
        "POST",
        f"/rules/{spend}/shadow",
        {"logic": f"# {mark}\nif (stat[card.spend_24h] or 0) > 6000:\n    return !HOLD"},
    )
    rule("RISKY_COUNTRY", "Cards from the watch list", "if $card.country in @risky_countries:\n    return !CANCEL")
    large = rule(
        "LARGE_PAYMENT", "Hold large payments", f"if $amount > 1000:  # {mark}\n    return !HOLD", active=False
    )
    logic = (
        f"# Agreed with finance {mark}\nif $amount > 3500:\n    return !CANCEL\nif $amount > 1200:\n    return !HOLD"
    )
    org.ok("PUT", f"/rules/{large}", {"logic": logic})
    org.ok("POST", f"/rules/{large}/promote")
    example = {"name": f"A television{mark}", "event_data": {"amount": 2000, "note": mark}, "expected": "HOLD"}
    org.ok("POST", f"/rules/{large}/examples", example)
    request = {"r_id": large, "logic": logic.replace("1200", "1500"), "reason": f"Too many holds{mark}"}
    org.ok("POST", "/change-requests", request)


def _identity(org, mark):
    community = f"/rules-engine/tenant/{org.tenant_id}/community/{org.community_id}"
    headers = {"licensekey": org.license_key, "X-Debug": "true", "X-Correlation-Id": f"sign-in{mark}"}
    decision = {"decision": f"step_up{mark}", "params": {f"factors{mark}": [mark]}}
    rule = {
        **dict.fromkeys(("name", "category", "description", "createdBy"), f"Staff{mark}"),
        **dict.fromkeys(("onMatch", "onNoMatch", "defaultDecision"), decision),
        "tags": [mark],
        "enabled": True,
        "criteria": "all",
        "conditions": [{"factName": f"groups{mark}", "valueType": "ARRAY", "operator": "overlap", "value": [mark]}],
    }
    expect(org.http.put(f"{community}/rule", json=rule, headers=headers))
    sign_in = {"category": rule["category"], "facts": {f"groups{mark}": [mark]}}
    expect(org.http.post(f"{community}/evaluate", json=sign_in, headers=headers))
