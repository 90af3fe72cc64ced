import csv
import errno
import io
import json
import subprocess
import sys

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from evaluation.services import decision_export
from tests.servers import ROOT

HUGE = 123456789012345678901234567890


@pytest.fixture
def export(org, run_command, monkeypatch):
    monkeypatch.setattr(decision_export, "BATCH", 2)
    return lambda *options: run_command("export_decisions", "--org", org.name, *options)


def table(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def names(text):
    return [row["transaction_id"] for row in table(text)]


def test_json_lines_hold_every_version_of_this_organisations_decisions(org, other_org, export):
    rule = org.rule("if $amount > 100:\n    return !HOLD", rid="LARGE")
    data = {"amount": 150, "n": HUGE, "note": "Zoë\u2028=1", "card": {"tags": [1, None]}}
    org.decide({"amount": 5}, transaction_id="a")
    answer = org.decide(data, transaction_id="a")
    org.decide({"amount": 1}, transaction_id="b")
    other_org.decide({"amount": 1})
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    org.ok("POST", "/labels/mark-event", {"transaction_id": "a", "label_name": "FRAUD"})
    org.ok("POST", f"/rules/{rule}/pause")
    org.ok("DELETE", f"/rules/{rule}")

    records = [json.loads(line) for line in export("--format", "jsonl").splitlines()]
    assert [(r["transaction_id"], r["event_version"], r["is_current"], r["label"]) for r in records] == [
        ("a", 1, False, None),
        ("a", 2, True, "FRAUD"),
        ("b", 1, True, None),
    ]
    assert records[1]["event_data"] == data
    assert records[1]["evaluation_id"] == answer["evaluation_id"]
    assert records[1]["effective_at"] == "2026-03-01T12:00:00Z"
    assert [(each["id"], each["name"], each["outcome"]) for each in records[1]["rules"]] == [(rule, "LARGE", "HOLD")]


def test_csv_has_a_column_for_each_field_and_nothing_that_a_spreadsheet_would_run(org, export):
    org.decide({"f": "=1+1", "debt": -12.5, "n": -HUGE, "a": {"b": "x\r\ny"}, "a.b": True}, transaction_id="@cmd")
    org.decide({"late": ["+1"], "f": "-2+3"})
    first, second = table(export())
    assert first["transaction_id"] == "'@cmd"
    assert {name: cell for name, cell in first.items() if name.startswith("event_data")} == {
        "event_data.f": "'=1+1",
        "event_data.debt": "-12.5",
        "event_data.n": str(-HUGE),
        "event_data.a.b": "x\r\ny",
        'event_data["a.b"]': "true",
        "event_data.late": "",
    }
    assert (second["event_data.late"], second["event_data.f"]) == ('["+1"]', "'-2+3")


def test_fields_beyond_the_last_column_are_kept_together(org, export, monkeypatch):
    monkeypatch.setattr(decision_export, "MAX_FIELD_COLUMNS", 1)
    org.decide({"a": 1, "b": {"c": 2}})
    (row,) = table(export())
    assert (row["event_data.a"], json.loads(row["other_fields"])) == ("1", {"event_data.b.c": 2})


def test_a_period_includes_its_start_and_not_its_end(org, export):
    for day in "123":
        org.decide({}, transaction_id=day, effective_at=f"2026-03-0{day}T00:00:00Z")
    middle = table(export())[1]["decided_at"]
    assert (names(export("--since", middle)), names(export("--until", middle))) == (["2", "3"], ["1"])
    assert names(export("--by", "effective", "--since", "2026-03-02", "--until", "1772496000")) == ["2"]


def test_more_decisions_in_a_batch_take_no_more_queries(org, run_command):
    org.rule("return !HOLD")
    counts = []
    for more in (1, 9):
        for _ in range(more):
            org.decide({})
        with CaptureQueriesContext(connection) as queries:
            run_command("export_decisions")
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--since", "03/04/2026"), "--since: .*ISO 8601"),
        (("--since", "2026-03-02", "--until", "2026-03-01"), "ends before it starts"),
        (("--output", "/no/such/folder/out.csv"), r"Cannot write /no/such/folder/out\.csv: No such file"),
    ],
)
def test_bad_options_are_named(export, options, cause):
    with pytest.raises(CommandError, match=cause):
        export(*options)


def test_a_failed_write_leaves_the_earlier_file_as_it_was(org, export, tmp_path, monkeypatch):
    org.decide({"name": "Zoë"})
    output = tmp_path / "out.jsonl"
    assert export("--output", output) == ""
    earlier = output.read_bytes()
    assert json.loads(earlier)["event_data"] == {"name": "Zoë"}

    def fill_the_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    org.decide({})
    monkeypatch.setattr("os.fsync", fill_the_disk)
    with pytest.raises(CommandError, match="No space left"):
        export("--output", output)
    assert (list(tmp_path.iterdir()), output.read_bytes()) == ([output], earlier)


def test_a_closed_pipe_ends_it_quietly(server):
    command = [sys.executable, "manage.py", "export_decisions", "--org", server.new_org().name]
    with subprocess.Popen(command, cwd=ROOT, env=server.env, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
