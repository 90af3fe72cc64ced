from tests.clients import ok

TYPO = "if $amuont > 100:\n    return !HOLD"
LARGE = "if $amount > 100:\n    return !HOLD"


def batch(org, payloads, prefix="T"):
    """Send the payloads in one request, and return the results."""
    events = [
        {"transaction_id": f"{prefix}{n}", "effective_at": 1, "event_data": data} for n, data in enumerate(payloads)
    ]
    return ok(org.api.post("/evaluate/batch", json={"events": events}))["results"]


def failures(org, **query):
    return org.ok("GET", "/failures", params=query)


def counts(org):
    return {(rule["r_id"], rule["variant"]): rule["count"] for rule in failures(org)["rules"]}


def kept(org):
    return [event["transaction_id"] for event in failures(org)["events"]]


def notifications(org):
    return org.ok("GET", "/notifications")["notifications"]


def retry(org):
    answer = org.ok("POST", "/failures/retry")
    return answer["stored"], answer["duplicates"], answer["refused"]


def skip_failing_rules(org):
    org.ok("PUT", "/settings/safety", {"on_rule_error": "skip"})
