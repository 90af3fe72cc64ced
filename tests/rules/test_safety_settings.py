import pytest

from audit.models import AuditEntry
from rules.services.publishing import document_at

DEFAULTS = {"on_rule_error": "refuse", "error_outcome": None, "preflight": "warn"}
SAFE = {"on_rule_error": "skip", "error_outcome": "HOLD", "preflight": "block"}


def test_an_organisation_from_the_command_has_the_released_defaults(org):
    assert org.ok("GET", "/settings/safety") == DEFAULTS


def test_a_put_changes_only_what_it_names(org):
    assert org.ok("PUT", "/settings/safety", {"error_outcome": " hold"}) == DEFAULTS | {"error_outcome": "HOLD"}
    assert org.ok("PUT", "/settings/safety", {"on_rule_error": "skip", "preflight": "block"}) == SAFE
    assert org.ok("PUT", "/settings/safety", {"error_outcome": None}) == SAFE | {"error_outcome": None}


def test_a_change_is_audited_and_published_and_repeating_it_writes_nothing(org, actor):
    entries = AuditEntry.objects.for_org(actor.org_id)
    before = entries.count()

    for body in (SAFE, SAFE, {}):
        org.ok("PUT", "/settings/safety", body)
        assert entries.count() == before + 3
        assert SAFE.items() <= document_at(actor.org_id).items()


@pytest.mark.parametrize(
    ("body", "status"),
    [({"error_outcome": "NOPE"}, 400), ({"on_rule_error": "ignore"}, 422), ({"error_outcome": 3}, 422)],
)
def test_a_bad_value_changes_nothing(org, body, status):
    assert org.api.request("PUT", "/settings/safety", json={"preflight": "block", **body}).status_code == status
    assert org.ok("GET", "/settings/safety") == DEFAULTS


def test_the_error_outcome_cannot_be_deleted_while_it_is_in_use(org):
    org.ok("PUT", "/settings/safety", {"error_outcome": "HOLD"})
    assert org.api.request("DELETE", "/outcomes/HOLD").status_code == 400

    org.ok("PUT", "/settings/safety", {"error_outcome": None})
    org.ok("DELETE", "/outcomes/HOLD")


def test_the_console_sets_and_clears_them(org, console):
    console.post("/admin/settings/", {"form": "safety", **SAFE})
    assert org.ok("GET", "/settings/safety") == SAFE

    console.post("/admin/settings/", {"form": "safety", **SAFE, "error_outcome": ""})
    assert org.ok("GET", "/settings/safety") == SAFE | {"error_outcome": None}
