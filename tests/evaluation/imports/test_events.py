import json

import pytest
from django.core.management import CommandError

from evaluation.imports.services import events
from evaluation.models import Decision
from tests.databases import everything_stored

PAYMENTS = """\
id,when,amount,card.id,zip,First-Name,note,fraud
p1,2026-03-01T12:00:00Z,50,c1,01234,Zoë,,No
p2,2026-03-01T12:01:00Z,150.5,c1,99999,Ana,"a, b",Yes
p3,2026-03-01T12:02:00Z,20,c1,01234,Ana,,
p1,2026-03-01T12:03:00Z,950,c2,01234,Zoë,,chargeback
p2,2026-03-01T12:01:00Z,150.5,c1,99999,Ana,"a, b",Yes
p4,2026-03-01T12:04:00Z,30,c1,01234,Ana,,no
"""


@pytest.fixture
def load(org, run_command, tmp_path, monkeypatch):
    monkeypatch.setattr(events, "BATCH", 4)

    def run(text, *options):
        (tmp_path / "events.csv").write_text(text, encoding="utf-8")
        arguments = (tmp_path / "events.csv", "--org", org.name, "--id-column", "id", "--json", *options)
        return json.loads(run_command("import_events", *arguments))

    return run


def give_policy(org):
    org.feature(entity_key="card.id")
    org.rule("if $amount > 100:\n    return !HOLD", rid="LARGE")
    org.rule("if stat[card.uses] >= 2:\n    return !CANCEL", rid="BUSY")


def ledger(org):
    columns = ("transaction_id", "event_version", "effective_at", "observed_at", "payload", "stats", "is_current")
    return list(Decision.objects.for_org(org.org_id).order_by("id").values_list(*columns, "resolved_outcome"))


def labels(org):
    return [event["label_name"] for event in reversed(org.ok("GET", "/tested-events")["events"])]


def test_rows_are_decided_exactly_as_the_api_would_decide_them(org, other_org, load):
    give_policy(org)
    give_policy(other_org)
    report = load(PAYMENTS, "--time-column", "when", "--label-column", "fraud")
    assert report == {
        "rows": 6,
        "stored": 5,
        "duplicates": 1,
        "failed": 0,
        "outcomes": {"HOLD": 2, "CANCEL": 2},
        "errors": [],
    }
    stored = ledger(org)
    assert json.loads(stored[0][4]) == {
        "when": "2026-03-01T12:00:00Z",
        "amount": 50,
        "card": {"id": "c1"},
        "zip": "01234",
        "First-Name": "Zoë",
        "note": None,
    }
    for name, _, _, _, payload, *_ in stored:
        data = json.loads(payload)
        other_org.decide(data, transaction_id=name, effective_at=data["when"], observed_at=data["when"])
    assert ledger(other_org) == stored


@pytest.mark.parametrize("options", [("--time-column", "when"), ()])
def test_a_second_run_stores_nothing(org, load, options):
    give_policy(org)
    first = load(PAYMENTS, *options)
    before = everything_stored()
    assert load(PAYMENTS, *options) == first | {"stored": 0, "duplicates": 6, "outcomes": {}}
    assert everything_stored() == before


def test_without_a_time_column_each_row_is_later_than_the_last(org, load):
    give_policy(org)
    load(PAYMENTS)
    assert [row[5]["card.uses"] for row in ledger(org)] == [0, 1, 2, 0, 2]


def test_a_dry_run_reports_what_the_real_one_does_and_stores_nothing(org, load):
    give_policy(org)
    options = ("--time-column", "when", "--label-column", "fraud", "--label-map", "Yes=FRAUD")
    before = everything_stored()
    report = load(PAYMENTS, *options, "--dry-run")
    assert everything_stored() == before
    assert load(PAYMENTS, *options) == report
    assert org.ok("GET", "/field-types/observations")["observations"]


def test_labels_are_mapped_or_taken_as_found_and_a_correction_is_kept(org, load):
    options = ("--label-column", "fraud", "--label-map", "Yes=fraud, No=LEGIT,Maybe=SUSPECT")
    load(PAYMENTS, *options)
    assert labels(org) == ["LEGIT", "FRAUD", None, "CHARGEBACK", "LEGIT"]
    assert [item["label"] for item in org.ok("GET", "/labels")["labels"]] == ["FRAUD", "LEGIT", "SUSPECT", "CHARGEBACK"]
    org.ok("POST", "/labels/mark-event", {"transaction_id": "p4", "label_name": "FRAUD"})
    load(PAYMENTS, *options)
    assert labels(org)[-1] == "FRAUD"


def test_a_bad_row_fails_alone_with_its_number(org, load):
    org.rule("if 10 / $n > 1:\n    return !HOLD", rid="DIVIDES")
    with pytest.raises(CommandError, match=r"2 of the rows failed; the first is row 3: .*DIVIDES"):
        load("id,n\na,1\nb,0\n,1\nc,2\n")
    assert [row[0] for row in ledger(org)] == ["a", "c"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("name,n\na,1\n", (), "'id'"),
        ("id,n\na,1\n", ("--time-column", "when"), "'when'"),
        ("id,n\na,1\n", ("--label-map", "Yes=FRAUD"), "--label-column"),
        ("id,n\na,1\n", ("--label-column", "n", "--label-map", "Yes"), "pairs"),
        ("id,when\na,03/04/2026\n", ("--time-column", "when"), "--date-order"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause_and_stores_nothing(org, load, text, options, cause):
    before = everything_stored()
    with pytest.raises(CommandError, match=cause):
        load(text, *options)
    assert everything_stored() == before


def test_a_missing_file_is_named(org, run_command, tmp_path):
    with pytest.raises(CommandError, match=r"absent\.csv: No such file"):
        run_command("import_events", tmp_path / "absent.csv", "--id-column", "id")
