"""The demo's policy as it stood thirty days ago."""

from typing import Any, NamedTuple

from analytics.services.quality_pairs import pair_create
from config.demo.payments import ABROAD, BLOCKED_DEVICES, CHARGEBACK, FRAUD, GENUINE, TRUSTED_CUSTOMERS
from core.actor import Actor
from evaluation.labels.services.catalogue import labels_create
from rules.models import Feature, Lane, OnRuleError, Rule
from rules.services.features import feature_activate, feature_create
from rules.services.field_types import field_type_set
from rules.services.graph_fields import graph_fields_set
from rules.services.lifecycle import rule_promote
from rules.services.lists import entries_add, list_create
from rules.services.rules import rule_create
from rules.services.settings import settings_update

Aggregation, Window = Feature.Aggregation, Feature.Window

LISTS = {"trusted_customers": TRUSTED_CUSTOMERS, "blocked_devices": BLOCKED_DEVICES, "watched_countries": ABROAD[1:4]}
FIELD_TYPES = {"amount": "float", "card.id": "string", "customer.age_days": "integer"}
GRAPH_FIELDS = {"customer.id": "customer", "card.id": "card", "device": "device"}
QUALITY_PAIRS = (("HOLD", FRAUD), ("CANCEL", FRAUD), ("HOLD", CHARGEBACK))


class Stat(NamedTuple):
    name: str
    entity_key: str
    aggregation_type: str
    source_field: str | None
    window_seconds: int
    empty_value: int | None = None
    inclusion_policy: str = Feature.Inclusion.RECEIVED
    graph_config: dict[str, Any] | None = None


STATS = {
    "card.payments_1h": Stat("Card's payments in an hour", "card.id", Aggregation.COUNT, None, Window.HOUR),
    "card.spend_24h": Stat("Card's spend in a day", "card.id", Aggregation.SUM, "amount", Window.DAY, empty_value=0),
    "card.average_30d": Stat("Card's average payment", "card.id", Aggregation.AVG, "amount", Window.MONTH),
    "device.cards_1h": Stat(
        "Cards on a device in an hour", "device", Aggregation.COUNT_DISTINCT, "card.id", Window.HOUR
    ),
    "customer.linked_cards_7d": Stat(
        "Cards linked to a customer in a week",
        "customer.id",
        Aggregation.GRAPH_DISTINCT_COUNT,
        None,
        Window.WEEK,
        graph_config={"target_entity": "card", "allowed_entity_types": list(GRAPH_FIELDS.values())},
    ),
}
DRAFT_STATS = {"customer.largest_7d": Stat("Largest payment", "customer.id", Aggregation.MAX, "amount", Window.WEEK)}


class RuleText(NamedTuple):
    description: str
    logic: str
    lane: str = Lane.MAIN


RISK_SCORE = """\
# No one sign is enough, but two together are.
score = 0
if $country in @watched_countries:
    score += 2
if $merchant in ["electronics", "travel", "gift_cards"]:
    score += 1
if $customer.age_days < 30:
    score += 1
if stat[card.spend_24h] > 1200:
    score += 2

if score >= 5:
    return !CANCEL
if score >= 3:
    return !HOLD"""

RULES = {
    "TRUSTED_CUSTOMER": RuleText(
        "Long-standing business accounts skip every other rule",
        "if $customer.id in @trusted_customers:\n    return !RELEASE",
        Lane.ALLOWLIST,
    ),
    "BLOCKED_DEVICE": RuleText(
        "Devices seen in confirmed fraud", "if $device in @blocked_devices:\n    return !CANCEL"
    ),
    "CARD_TESTING": RuleText(
        "One device tries many cards, for tiny amounts",
        "if $amount < 5 and stat[device.cards_1h] >= 3:\n    return !CANCEL",
    ),
    "LARGE_PAYMENT": RuleText("Large payments wait for a review", "if $amount > 800:\n    return !HOLD"),
    "CARD_VELOCITY": RuleText(
        "A card is used again and again within an hour", "if stat[card.payments_1h] >= 3:\n    return !HOLD"
    ),
    "COUNTRY_MISMATCH": RuleText(
        "A sizeable payment far from the card's home",
        "if $country != $card.country and $amount > 150:\n    return !HOLD",
    ),
    "NEW_ACCOUNT_GIFT_CARDS": RuleText(
        "New accounts that go straight for gift cards",
        'if $merchant == "gift_cards" and $customer.age_days < 7:\n    return !HOLD',
    ),
    "FRAUD_RING": RuleText(
        "Accounts that share their devices hold many cards between them",
        "if stat[customer.linked_cards_7d] >= 5:\n    return !HOLD",
    ),
    "RISK_SCORE": RuleText("Several weak signs in one payment", RISK_SCORE),
    "WATCHED_COUNTRY": RuleText(
        "Any payment from a watched country", "if $country in @watched_countries:\n    return !HOLD"
    ),
    "ROUND_AMOUNT": RuleText(
        "Suspiciously round amounts", "if $amount >= 100 and $amount % 50 == 0:\n    return !HOLD"
    ),
}
DRAFTS = {
    "UNUSUAL_AMOUNT": RuleText(
        "Far more than this card usually spends",
        "usual = stat[card.average_30d]\nif usual and $amount > 400 and $amount > 8 * usual:\n    return !HOLD",
    ),
    "SMALL_GROCERIES": RuleText(
        "Everyday shopping at home needs no checks",
        'if $merchant == "groceries" and $amount < 30 and $country == $card.country:\n    return !RELEASE',
        Lane.ALLOWLIST,
    ),
}


def policy_write(admin: Actor, analyst: Actor) -> dict[str, Rule]:
    """Create the demo's policy, and return its rules by name.

    The analyst writes the rules, and the administrator puts them into service.
    """
    settings_update(admin, on_rule_error=OnRuleError.SKIP, error_outcome="HOLD")
    for name, values in LISTS.items():
        entries_add(admin, list_create(admin, name=name).pk, values=values)
    for path, field_type in FIELD_TYPES.items():
        field_type_set(admin, path=path, type=field_type, required=path == "amount")
    graph_fields_set(admin, fields=GRAPH_FIELDS.items())
    labels_create(admin, names=(FRAUD, CHARGEBACK, GENUINE))
    for outcome, label in QUALITY_PAIRS:
        pair_create(admin, outcome=outcome, label=label)
    for stat, definition in (STATS | DRAFT_STATS).items():
        entity, feature_name = stat.split(".")
        feature = feature_create(admin, entity=entity, feature_name=feature_name, **definition._asdict())
        if stat in STATS:
            feature_activate(admin, feature.pk)
    rules = {name: rule_create(analyst, name=name, **text._asdict()) for name, text in (RULES | DRAFTS).items()}
    for name in RULES:
        rule_promote(admin, rules[name].pk)
    return rules
