import json

import pytest
from django.core.management import CommandError

from evaluation.labels.services import labelling
from tests.clients import expect


@pytest.fixture(autouse=True)
def _history(org):
    org.ok("POST", "/labels/bulk", {"labels": ["FRAUD", "GOOD"]})
    org.decide({}, transaction_id="007")
    org.decide({"late": True}, transaction_id="007", effective_at="2026-01-01")


def labels(org):
    return [event["label_name"] for event in reversed(org.ok("GET", "/tested-events")["events"])]


def upload(org, text):
    return expect(org.api.post("/labels/upload", files={"file": ("labels.csv", text)}), 200)


def test_with_no_version_the_current_one_is_labelled_rather_than_the_last_received(org):
    assert org.ok("POST", "/labels/mark-event", {"transaction_id": "007", "label_name": "fraud"})["event_version"] == 1
    assert labels(org) == ["FRAUD", None]


def test_a_later_version_inherits_no_label(org):
    upload(org, "007,FRAUD")
    org.decide({"corrected": True}, transaction_id="007")
    assert labels(org) == ["FRAUD", None, None]


@pytest.mark.parametrize("batch", [1, 100])
def test_of_several_rows_for_one_version_all_succeed_and_the_last_stands(org, monkeypatch, batch):
    monkeypatch.setattr(labelling, "BATCH", batch)
    report = upload(org, f"007,FRAUD\n7,FRAUD\n007,1,GOOD\n007,{10**30},GOOD\n007,2,FRAUD\n")
    assert (report["successful"], [error["row"] for error in report["errors"]]) == (3, [2, 4])
    assert labels(org) == ["GOOD", "FRAUD"]
    assert [row["action"] for row in org.ok("GET", "/audit/labels")["items"]].count("assigned_via_csv") == 3


def test_a_label_can_be_deleted_once_it_has_been_replaced_everywhere(org):
    upload(org, "007,FRAUD")
    expect(org.api.delete("/labels/FRAUD"), 409)
    upload(org, "007,GOOD")
    expect(org.api.delete("/labels/FRAUD"), 200)


def test_an_upload_takes_the_same_queries_however_many_rows_it_has(org, django_assert_max_num_queries):
    with django_assert_max_num_queries(16):
        assert upload(org, "007,FRAUD\n" * 200)["successful"] == 200


def test_the_command_gives_the_uploads_report(org, run_command, tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("Transaction ID;Label\n007;fraud\n", encoding="utf-16")
    assert json.loads(run_command("import_labels", path, "--json")) == upload(org, path.read_bytes())
    assert org.ok("GET", "/audit/labels")["items"][1]["changed_by"] == "command:import_labels"
    path.write_text("007,GOOD\n007,UNKNOWN\n")
    with pytest.raises(CommandError, match=r"row 2: .*UNKNOWN"):
        run_command("import_labels", path)
    assert labels(org) == ["GOOD", None]
