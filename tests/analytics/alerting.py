"""What the tests of alerts, notifications and live pages share."""

import uuid

HOLD_OVER_100 = "if $amount > 100:\n    return !HOLD"


def new_alert(org, **settings):
    """Add an alert on more than one HOLD in ten minutes, and return its id."""
    body = {"name": uuid.uuid4().hex, "outcome": "HOLD", "threshold": 1, "window_seconds": 600, **settings}
    return org.ok("POST", "/alerts/rules", body)["rule"]["id"]


def hold(org, times=2):
    for _ in range(times):
        assert org.decide({"amount": 200})["resolved_outcome"] == "HOLD"
