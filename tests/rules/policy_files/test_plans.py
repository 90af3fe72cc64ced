import io
import json
from dataclasses import replace

import pytest
import yaml
from django.core.management import call_command
from django.db import connection

from core.errors import Forbidden
from core.permissions import Permission
from rules.models import EntityKey, PolicyVersion
from rules.policy_files.format.faults import PolicyFileError
from rules.policy_files.services import policy_export, policy_import
from rules.signals import entity_key_registered
from tests.rules.policy_files.conftest import EVENT, SAMPLE, edited, line_of

PLAN = """\
~ list Risky
    + "SE"
~ rule HIGH_AMOUNT: stays in service
    logic:
      - if $amount > 1000:
      + if $amount > 3000:
            return !HOLD
~ rule RESTING: goes into service
    status: "paused" -> "active"
~ identity rule Office only: goes out of service
    enabled: true -> false

Not in the file, but kept without --prune: 1 of the entries of list 'Risky'.

0 to add, 4 to change, 0 to remove. Into service: 1. Out of service: 1. This was a dry run: nothing has changed.
"""
ALMOST_EMPTY = "precedent_policy: 1\noutcomes: [RELEASE]\nfield_types:\nfeatures:\nrules:\nidentity_rules:\nlists:\n"


def test_a_dry_run_is_a_plan_and_changes_nothing(files):
    before = files.state()
    text = edited("> 1000", "> 3000", "paused", "active", "enabled: true", "enabled: false", "'007'", "SE")

    assert files.load(text, "--dry-run") == PLAN
    assert files.state() == before


def test_json_is_one_line(bare):
    printed = bare.load(SAMPLE, "--json", "--dry-run")

    assert printed.count("\n") == 1
    assert json.loads(printed)["changes"] == bare.changes(SAMPLE)


def test_an_edited_active_rule_is_in_every_policy_version(files):
    rule_id, (version, _) = files.rules()["HIGH_AMOUNT"]["r_id"], files.state()[0]

    files.load(edited("> 1000", "> 3000", "'007'", "SE"))

    versions = PolicyVersion.objects.for_org(files.org.org_id).filter(number__gt=version)
    assert [rule_id in dict(each.document["main"]) for each in versions] == [True, True]
    assert [files.outcome(), files.outcome(amount=3001), files.outcome(country="SE")] == [None, "HOLD", "REVIEW"]


def test_all_faults_are_reported_with_names_and_lines(files):
    text = edited("$amount > 1000", "$amount >", "@Risky", "@Risque", "order: 7", "ordr: 7", "CIDR", "BLOCK")
    text = edited("lookback_days: 14", "lookback_days: 0", text=text)

    _, *faults = files.refusal(text, "--prune").splitlines()

    assert [fault.partition(": ")[0] for fault in faults] == [
        f"Line {line_of(text, 'settings')}, settings",
        f"Line {line_of(text, 'HIGH_AMOUNT')}, rule 'HIGH_AMOUNT'",
        f"Line {line_of(text, 'RISKY_COUNTRY')}, rule 'RISKY_COUNTRY'",
        f"Line {line_of(text, 'ordr')}, rule 'RESTING'",
        f"Line {line_of(text, 'fact: ip')}, identity rule 'Office only'",
    ]
    assert faults[1].endswith(f"(line {line_of(text, '$amount >')})")
    assert "Did you mean 'order'?" in faults[3]


@pytest.mark.parametrize(
    ("old", "new", "example"),
    [
        ("> 1000", "> 9000", "large"),
        ("> 1000", "> 1", "small"),
        ("expected: null", "expected: HOLD", "small"),
        ("Ivoire\n      - 'NO'", "Ivoire", "Norway"),
    ],
)
def test_a_failing_example_stops_the_import(files, old, new, example):
    text = edited(old, new)

    message = files.refusal(text, "--prune")

    assert f"fails its example '{example}'" in message
    assert f"Line {line_of(text, f'name: {example}')}," in message


def test_what_was_rolled_back_is_never_served(files):
    files.outcome()
    files.load(edited("'007'", "SE"), "--dry-run")
    files.load(edited("'007'", "DK"))

    assert [files.outcome(country="SE"), files.outcome(country="DK")] == ["HOLD", "REVIEW"]


def test_only_prune_removes(files):
    assert files.changes(ALMOST_EMPTY) == []
    assert files.changes("precedent_policy: 1", "--prune") == []

    files.load(ALMOST_EMPTY, "--prune")

    left = yaml.safe_load(files.export())
    assert [key for key, section in left.items() if section] == ["precedent_policy", "settings", "outcomes"]
    assert left["outcomes"] == ["RELEASE"]
    assert not EntityKey.objects.for_org(files.org.org_id).exists()


def test_prune_keeps_a_file_from_undermining_its_own_rules(files):
    assert "rule 'RESTING': It uses !CANCEL" in files.refusal(edited("  - CANCEL\n", ""), "--prune")


@pytest.mark.parametrize("status", ["draft", "active", "paused", "archived"])
def test_a_rule_goes_from_any_status_to_any_other(bare, status):
    def document(statuses, outcome):
        rules = [{"name": f"R{n}", "status": each, "logic": f"return !{outcome}"} for n, each in enumerate(statuses)]
        return json.dumps({"precedent_policy": 1, "rules": rules})

    bare.load(document(["draft", "active", "paused", "archived"], "HOLD"))
    bare.load(document([status] * 4, "CANCEL"))

    assert {(rule["status"], rule["logic"]) for rule in bare.rules().values()} == {(status, "return !CANCEL")}
    assert bare.outcome() == ("CANCEL" if status == "active" else None)


def test_a_feature_in_use_changes_only_when_the_file_ends_that_use(files):
    assert "while rule 'RISKY_COUNTRY' uses it" in files.refusal(edited("window: 1h", "window: 7d"))

    text = edited("window: 1h", "window: 7d", "status: active", "status: draft", " and stat[card.uses_1h] >= 0", "")
    files.load(text)

    assert files.export() == text


@pytest.mark.django_db(transaction=True)
def test_history_is_indexed_outside_the_transaction_and_only_for_a_real_run(bare):
    bare.org.decide(EVENT, observed_at="2026-03-01T12:00:00Z")
    seen = []

    def watch(*, entity_key, **_):
        seen.append((entity_key.path, connection.in_atomic_block))

    entity_key_registered.connect(watch)
    bare.load(SAMPLE, "--dry-run")
    bare.load(edited(">= 0", "== 1", "card.uses_1h: 3", "card.uses_1h: 1"))

    assert seen == [("card", False)]
    assert (
        bare.org.decide(EVENT | {"country": "NO"}, effective_at="2026-03-01T12:30:00Z")["resolved_outcome"] == "REVIEW"
    )


def test_each_change_needs_its_own_permission(files, actor):
    editor = replace(actor, permissions=actor.permissions - {Permission.PROMOTE_RULES})

    with pytest.raises(PolicyFileError, match="promote_rules"):
        policy_import(editor, io.BytesIO(edited("> 1000", "> 3000").encode()))
    with pytest.raises(Forbidden):
        policy_export(replace(actor, permissions=frozenset([Permission.VIEW_RULES])))


def test_a_terminal_that_lacks_a_character_still_gets_the_plan_and_an_exact_export(bare):
    plan, export = (io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True) for _ in range(2))
    bare.path.write_bytes(SAMPLE.encode())

    call_command("import_policy", str(bare.path), "--org", bare.org.name, stdout=plan)
    call_command("export_policy", "--org", bare.org.name, stdout=export)

    assert rb"C\xf4te" in plan.buffer.getvalue()
    assert export.buffer.getvalue() == SAMPLE.encode()


def test_text_cannot_forge_lines_of_a_plan(bare):
    printed = bare.load('precedent_policy: 1\nlists: [{name: "x\\nNo changes.\\e[2J"}]', "--dry-run")

    assert printed.splitlines()[0] == r"+ list x\nNo changes.\x1b[2J"
