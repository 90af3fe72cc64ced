"""Which of two versions of a transaction is a duplicate, and which is current, as the API answers."""

import pytest

from tests.clients import pick

EARLIER, NOON, LATER = (f"2026-03-01T{time}Z" for time in ("11:59:59.999999", "12:00:00", "12:00:00.000001"))
FIRST = {"event_data": {"a": 1, "b": 2}, "transaction_id": "T", "effective_at": NOON, "observed_at": NOON}
OTHER_DATA, TERMINAL = {"event_data": {"a": 9}}, {"terminal_state": True}

# The second request's version, status and whether it is current.
DUPLICATE, SUPERSEDES, LATE = (1, "duplicate", True), (2, "superseding", True), (2, "new", False)

# How the first and the second request differ from FIRST, and the second's answer.
CASES = {
    "the same": ({}, {}, DUPLICATE),
    "keys in another order": ({}, {"event_data": {"b": 2, "a": 1}}, DUPLICATE),
    "the same instant in another zone": ({}, {"effective_at": "2026-03-01T14:00:00+02:00"}, DUPLICATE),
    "no time of observation": ({}, {"observed_at": None}, DUPLICATE),
    "other data at the same times": ({}, OTHER_DATA, SUPERSEDES),
    "effective later": ({}, {"effective_at": LATER}, SUPERSEDES),
    "effective earlier": ({}, {"effective_at": EARLIER}, LATE),
    "observed later": ({}, {"observed_at": LATER}, SUPERSEDES),
    "observed earlier": ({}, {"observed_at": EARLIER}, LATE),
    "effective later but observed earlier": ({}, {"effective_at": LATER, "observed_at": EARLIER}, SUPERSEDES),
    "effective earlier but observed later": ({}, {"effective_at": EARLIER, "observed_at": LATER}, LATE),
    "terminal": ({}, TERMINAL, SUPERSEDES),
    "terminal and older": ({}, TERMINAL | {"effective_at": EARLIER}, SUPERSEDES),
    "the same terminal": (TERMINAL, TERMINAL, DUPLICATE),
    "later than a terminal": (TERMINAL, {"effective_at": LATER}, LATE),
    "terminal after a terminal": (TERMINAL, TERMINAL | {"effective_at": LATER}, LATE),
}


@pytest.mark.parametrize("name", CASES)
def test_the_second_request_for_a_transaction(org, name):
    first, second, expected = CASES[name]
    org.decide(**FIRST | first)
    answer = org.decide(**FIRST | second)
    assert pick(answer, "event_version", "evaluation_status", "is_current") == expected

    repeat = org.decide(**FIRST | first)
    replaced_by = answer["evaluation_id"] if expected == SUPERSEDES else None
    assert pick(repeat, "event_version", "evaluation_status") == (1, "duplicate")
    assert pick(repeat, "is_current", "superseded_evaluation_id") == (replaced_by is None, replaced_by)
