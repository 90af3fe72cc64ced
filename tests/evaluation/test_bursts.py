"""An entity's decisions take turns across the workers of a real server."""

import uuid

from tests.clients import expect, together

NOON = "2026-03-01T12:00:00Z"


def count_by(org, *keys):
    for key in keys:
        org.feature(key, entity_key=key, inclusion_policy="received")
        org.rule(f"if stat[card.{key}] >= 3:\n    return !HOLD")


def event(name=None, **data):
    return {"transaction_id": name or uuid.uuid4().hex, "effective_at": NOON, "event_data": data}


def send_all(org, path, bodies):
    return together(org, len(bodies), lambda client, number: client.post(f"/api/v2{path}", json=bodies[number]))


def counts_seen(org, answers, key):
    explained = (org.ok("GET", f"/decisions/{answer['evaluation_id']}/explain") for answer in answers)
    conditions = (each for item in explained for rule in item["rules"] for each in rule["conditions"])
    return [value for each in conditions for name, value in each["values"].items() if name == f"stat[card.{key}]"]


def test_thirty_simultaneous_payments_see_each_count_once(server):
    org = server.new_org()
    count_by(org, "card")
    answers = list(map(expect, send_all(org, "/evaluate", [event(card=4111 if n % 2 else "4111") for n in range(30)])))
    assert sum(answer["resolved_outcome"] is None for answer in answers) == 3
    assert counts_seen(org, sorted(answers, key=lambda answer: answer["evaluation_id"]), "card") == list(range(30))


def test_batches_that_name_two_entities_in_opposite_orders_all_go_through(server):
    org = server.new_org()
    count_by(org, "card", "shop")
    pairs = [{"card": "a", "shop": "b"}, {"card": "b", "shop": "a"}]
    batches = [{"events": [event(**pair) for pair in (pairs if n % 2 else pairs[::-1]) * 3]} for n in range(12)]
    results = [result for answer in send_all(org, "/evaluate/batch", batches) for result in expect(answer)["results"]]
    assert sorted(counts_seen(org, results, "shop")) == sorted([*range(36)] * 2)


def test_simultaneous_corrections_move_each_payment_from_one_card_to_the_other(server):
    org = server.new_org()
    count_by(org, "card")
    names = [f"T{n}" for n in range(16)]
    for cards in ("ab" * 8, "ba" * 5 + "aa" * 3):
        list(map(expect, send_all(org, "/evaluate", [event(n, card=c) for n, c in zip(names, cards, strict=True)])))
    assert counts_seen(org, [org.decide({"card": card}) for card in "ab"], "card") == [11, 5]


def test_in_a_crowd_each_request_gets_its_own_answer(server):
    org = server.new_org()
    org.rule("if 100 / $amount > 0:\n    return !HOLD")
    bodies = [event(f"T{n}", amount=n % 3) if n % 5 else {"transaction_id": f"T{n}"} for n in range(30)]
    answers = send_all(org, "/evaluate", bodies)
    assert [answer.status_code for answer in answers] == [
        422 if n % 5 == 0 else 200 if n % 3 else 400 for n in range(30)
    ]
    assert len({answer.headers["X-Request-Id"] for answer in answers}) == 30
    stored = {
        item["evaluation_decision_id"]: item["transaction_id"] for item in org.ok("GET", "/tested-events")["events"]
    }
    assert stored == {a.json()["evaluation_id"]: f"T{n}" for n, a in enumerate(answers) if a.status_code == 200}
