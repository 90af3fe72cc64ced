import json

import pytest
from django.core.management import CommandError
from django.db import connection

from accounts.models import Organisation, User
from tests.clients import PASSWORD, expect
from tests.databases import everything_stored
from tests.servers import Installation


def test_bootstrap_makes_up_a_password_and_audits_as_the_command(org, run_command):
    printed = json.loads(run_command("bootstrap_org", "--name", "Acme", "--admin-email", "A@example.com", "--json"))
    admin = org.sign_in("a@example.com", printed["admin_password"])
    assert {row["changed_by"] for row in expect(admin.get("/audit/users"))["items"]} == {"command:bootstrap_org"}
    assert set(org.printed) == {"org_id", "tenant_id", "community_id", "license_key", "api_key", "bi_key"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda org: {"--name": org.name}, "already an organisation"),
        (lambda org: {"--admin-email": org.email.upper()}, "already in use"),
        (lambda org: {"--admin-email": "nobody"}, "email"),
        (lambda org: {"--admin-password": "password"}, "too common"),
        (lambda org: {"--name": " "}, "name"),
        (lambda org: {"--name": "caf\udce9"}, "name"),
    ],
)
def test_a_failed_bootstrap_names_the_cause_and_leaves_nothing(org, run_command, change, cause):
    options = {"--name": "Acme", "--admin-email": "a@example.com", "--admin-password": PASSWORD} | change(org)
    before = everything_stored()
    with pytest.raises(CommandError, match=cause):
        run_command("bootstrap_org", *(part for option in options.items() for part in option))
    assert everything_stored() == before


def test_create_key_makes_each_kind_and_only_an_api_key_evaluates(org, run_command):
    for kind, level, status in (("api", "basic", 200), ("license", "system", 401), ("bi", "none", 401)):
        key = json.loads(run_command("create_key", "--type", kind, "--label", "made", "--json"))
        assert (key["type"], key["level"]) == (kind, level)
        org.printed["api_key"] = key["secret"]
        expect(org.evaluate({}), status)
    expect(org.api.delete(f"/api-keys/{key['key_id']}"), 404)
    assert [key["label"] for key in org.ok("GET", "/api-keys")] == ["First API key", "made"]
    with pytest.raises(CommandError, match="level"):
        run_command("create_key", "--type", "api", "--level", "system")


def test_the_organisation_must_be_named_when_there_are_several(org, other_org, run_command):
    with pytest.raises(CommandError, match="--org"):
        run_command("create_key", "--type", "api")
    with pytest.raises(CommandError, match="no organisation named Nobody"):
        run_command("create_key", "--type", "api", "--org", "Nobody")
    run_command("create_key", "--type", "api", "--org", other_org.name)
    assert [len(each.ok("GET", "/api-keys")) for each in (org, other_org)] == [1, 2]


def test_createsuperuser_makes_an_operator(db, run_command, monkeypatch):
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", PASSWORD)
    run_command("createsuperuser", "--no-input", "--email", "Ops@example.com")
    operator = User.unscoped.get(email="ops@example.com")
    assert operator.is_operator and operator.check_password(PASSWORD)
    assert not Organisation.objects.exists()


def test_a_command_run_before_migrating_says_so_in_one_line(tmp_path):
    with Installation(tmp_path) as installation:
        done = installation.manage("bootstrap_org", "--name", "Acme", "--admin-email", "a@example.com", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    name = (
        installation.env["DATABASE_URL"].rpartition("/")[2]
        if connection.vendor == "postgresql"
        else tmp_path / "precedent.sqlite3"
    )
    assert done.stderr == f"CommandError: The database {name} is not up to date; run the migrate command first.\n"
