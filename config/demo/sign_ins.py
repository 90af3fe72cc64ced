"""The demo's identity rules, and synthetic sign-ins for the decision log. Addresses are from documentation ranges."""

import random
import uuid
from typing import Any

from accounts.models import Key
from accounts.services.keys import key_caller, key_create
from audit.decision_log.services.writing import Call
from config.demo.payments import SEED
from core.actor import Actor
from evaluation.services.identity import facts_decide
from rules.identity.services.rules import identity_rule_create, identity_rule_update

SIGN_INS = 24
LONDON, LISBON = {"lat": 51.507, "lon": -0.128}, {"lat": 38.722, "lon": -9.139}

ALLOW, DENY = {"decision": "allow"}, {"decision": "deny"}
STEP_UP = {"decision": "step_up", "params": {"factors": ["otp", "push"], "remember_minutes": 30}}


def _conditions(*rows: tuple[str, str, str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(("fact", "type", "operator", "value"), row, strict=True)) for row in rows]


def _decisions(on_match: object, on_no_match: object, default: object) -> dict[str, Any]:
    return {"on_match": on_match, "on_no_match": on_no_match, "default_decision": default}


RULES: list[dict[str, Any]] = [
    {
        "name": "Office network",
        "description": "Staff in an office sign in with a password alone",
        "tags": ["network"],
        "conditions": _conditions(("ip", "IP", "in", ["192.0.2.0/24"]), ("groups", "ARRAY", "overlap", ["staff"])),
        **_decisions(ALLOW, STEP_UP, STEP_UP),
    },
    {
        "name": "Phone far from the browser",
        "description": "Whoever approves a sign-in should be where it happens",
        "tags": ["location"],
        "conditions": _conditions(("mobile_browser_distance", "GEODISTANCE", "gt", 50_000)),
        **_decisions(DENY, ALLOW, STEP_UP),
    },
    {
        "name": "Risky payout",
        "category": "payout",
        "description": "A second factor before money leaves on a doubtful session",
        "tags": ["money"],
        "criteria": "any",
        "conditions": _conditions(("risk_score", "NUMBER", "gt", 70), ("device.os", "STRING", "eq", "unknown")),
        **_decisions(STEP_UP, ALLOW, DENY),
    },
    {
        "name": "Contractors on the VPN only",
        "description": "Waiting for the new VPN range",
        "tags": ["network"],
        "enabled": False,
        "conditions": _conditions(
            ("groups", "ARRAY", "overlap", ["contractors"]), ("ip", "CIDR", "neq", "198.51.100.128/25")
        ),
        **_decisions(DENY, ALLOW, DENY),
    },
]


def sign_ins_generate(admin: Actor) -> None:
    usual = {"category": "login", "criteria": "all", "enabled": True}
    office, *_ = [identity_rule_create(admin, **usual | values) for values in RULES]
    networks, groups = office.conditions
    second_office = {**networks, "value": [*networks["value"], "198.51.100.0/26"]}
    identity_rule_update(admin, office.public_id, conditions=[second_office, groups])

    caller = key_caller(key_create(admin, kind=Key.Kind.API, label="Sign-in service").secret)
    assert caller is not None  # noqa: S101 - the key was made a moment ago
    rng = random.Random(SEED)  # noqa: S311 - no secret comes of it
    for number in range(SIGN_INS):
        correlation_id = str(uuid.UUID(int=rng.getrandbits(128), version=4))
        call = Call(admin.org_id, correlation_id, key_gid=caller.gid, is_traced=number % 3 != 1)
        facts_decide(caller, call, category="payout" if number % 4 == 0 else "login", facts=_facts(rng))


def _facts(rng: random.Random) -> dict[str, Any]:
    facts = {
        "user": f"synthetic-user-{rng.randint(1, 40)}",
        "ip": f"{rng.choice(('192.0.2', '192.0.2', '198.51.100', '203.0.113'))}.{rng.randint(2, 250)}",
        "groups": rng.choice((["staff"], ["staff", "finance"], ["contractors"])),
        "risk_score": rng.randint(1, 99),
        "device": {"os": rng.choice(("macOS", "Windows", "Android", "unknown"))},
        "browserLocation": rng.choice((LONDON, LONDON, LONDON, LISBON)),
    }
    return facts | ({"mobileLocation": LONDON} if rng.random() < 0.8 else {})
