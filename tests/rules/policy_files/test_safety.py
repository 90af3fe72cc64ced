import re

import pytest

from tests.rules.policy_files.conftest import SAMPLE, edited

SAFE = edited(
    *("on_rule_error: refuse", "on_rule_error: skip", "error_outcome: null", "error_outcome: REVIEW"),
    *("preflight: warn", "preflight: block", "previous_events", "received", "empty_value: null", "empty_value: 0"),
)
NEWER_KEYS = re.compile(r" +(on_rule_error|error_outcome|preflight|inclusion_policy|empty_value): .*\n")


def test_the_safety_settings_and_a_received_feature_travel_in_a_file(bare):
    text = edited("window: 1h", "window: 90s", text=SAFE)
    bare.load(text)

    assert bare.export() == text
    assert bare.org.ok("GET", "/settings/safety")["error_outcome"] == "REVIEW"


def test_a_file_without_the_newer_keys_does_not_reset_them(bare):
    bare.load(SAFE)

    assert bare.changes(NEWER_KEYS.sub("", SAFE), "--prune") == []
    assert bare.export() == SAFE


def test_a_file_without_the_newer_keys_gives_a_new_organisation_the_defaults(bare):
    bare.load(NEWER_KEYS.sub("", SAFE))

    assert bare.export() == SAMPLE


def test_null_clears_the_error_outcome(bare):
    bare.load(SAFE)
    bare.load("precedent_policy: 1\nsettings:\n  error_outcome: null\n")

    assert bare.org.ok("GET", "/settings/safety")["error_outcome"] is None


def test_a_window_in_another_unit_is_no_change(files):
    assert files.changes(edited("window: 1h", "window: 60m")) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("window: 1h", "window: soon", "window: Expected a whole number"),
        ("empty_value: null", "empty_value: true", "empty_value: Expected a number"),
        ("error_outcome: null", "error_outcome: NOPE", "no outcome named NOPE"),
    ],
)
def test_a_bad_value_is_named(bare, old, new, fault):
    assert fault in bare.refusal(edited(old, new))


def test_a_feature_that_a_rule_uses_can_take_the_safe_options(files):
    files.load(SAFE)

    assert files.export() == SAFE
