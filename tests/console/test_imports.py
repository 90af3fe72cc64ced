import csv
import io
import json
from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from evaluation.imports.services import events, upload_jobs, uploads
from evaluation.models import Decision, Upload, UploadPiece
from evaluation.tasks import purge_orphans
from rules.models import UserList
from rules.services import list_import
from tests.console.uploading import send_file
from tests.jobs.helpers import run_jobs

PAYMENTS = "Q2\nID;Date;amount;zip;fraud\np1;03/04/2026;1.234,5;007;Yes\np2;04/04/2026;20;123;No\n;05/04/2026;1;1;\n"
COLUMNS = {"id_column": "ID", "time_column": "Date"}


@pytest.fixture
def upload(console, monkeypatch):
    monkeypatch.setattr(uploads, "PIECE_BYTES", 16)

    def send(text, kind="events", client=console):
        file = SimpleUploadedFile("file.csv", text.encode())
        return client.post("/admin/imports/upload/", {"kind": kind, "file": file}, follow=True)

    return send


@pytest.fixture
def choose(console):
    def send(page, client=console, **choices):
        return client.post(page.request["PATH_INFO"], choices, follow=True)

    return send


@pytest.fixture
def finish(console, django_capture_on_commit_callbacks):
    def work(page):
        with django_capture_on_commit_callbacks(execute=True):
            run_jobs()
        return console.get(page.request["PATH_INFO"])

    return work


def files_kept():
    return UploadPiece.unscoped.filter(of="file").exists()


def saved(response):
    return b"".join(response.streaming_content).decode("utf-8-sig")


def test_an_ambiguity_is_settled_in_the_preview_and_the_file_is_imported_and_removed(org, upload, choose, finish):
    page = upload(PAYMENTS)
    assert "Choose under “Date order”." in page.text
    assert "cannot be imported until" in choose(page, **COLUMNS, start="").text

    choices = {**COLUMNS, "date_order": "dmy", "label_column": "fraud"}
    page = choose(page, **choices, start="")
    assert "Check it, and then press Import" in page.text
    preview = page.context["upload"].preview
    assert preview["heads"][3:] == [["Date", "text"], ["amount", "number"], ["zip", "text"]]
    assert preview["sample"][0]["cells"][:3] == ["p1", "2026-04-03T00:00:00Z", "Yes"]
    assert not Decision.objects.for_org(org.org_id).exists()

    assert "Waiting for a worker" in choose(page, **choices, label_map="Yes=FRAUD", start="").text
    assert finish(page).context["job"].result["counts"] == {"stored": 2, "duplicates": 0, "failed": 1}
    events = org.ok("GET", "/tested-events")["events"]
    assert [(e["label_name"], e["event_data"]["amount"]) for e in events] == [("NO", 20), ("FRAUD", 1234.5)]
    assert not files_kept()
    assert "started already" in choose(page, **choices, start="").text


def test_a_large_file_is_previewed_by_a_worker(upload, finish, monkeypatch):
    monkeypatch.setattr(upload_jobs, "PREVIEWED_AT_ONCE_BYTES", 1)
    page = upload('{"meta": {"n": 1}, "id": "a"}\n')
    assert "Reading the whole file" in page.text
    preview = finish(page).context["upload"].preview
    assert (preview["names"], preview["rows"]) == (["meta.n", "id"], 1)
    assert files_kept()


def test_every_failed_row_can_be_downloaded(org, console, upload, choose, finish):
    org.decide({}, transaction_id="known")
    org.ok("POST", "/labels", {"label_name": "FRAUD"})
    page = choose(upload("known,fraud\n" + "".join(f"t{n},fraud\n" for n in range(700)), "labels"), start="")
    assert finish(page).context["job"].result["counts"] == {"applied": 1, "failed": 700}
    rows = list(csv.reader(io.StringIO(saved(console.get(page.request["PATH_INFO"] + "failures/")))))
    assert rows == [["row", "error"], *([str(n + 2), f"There is no transaction 't{n}'."] for n in range(700))]


def test_a_list_takes_one_column_of_a_table(org, upload, choose, finish):
    page = upload("domain,seen\na.example,1\nb.example,2\n", "list")
    assert "looks like a table" in page.text
    page = choose(page, column="domain")
    assert choose(page, column="domain", start="").context["form"].errors.keys() == {"list"}
    choose(page, column="domain", list="Domains", start="")
    assert finish(page).context["job"].result["counts"] == {"added": 2, "skipped": 0, "removed": 0}
    assert [entry.value for entry in UserList.present(org.org_id).get().entries] == ["a.example", "b.example"]
    assert not files_kept()


def test_cancelling_keeps_the_batches_that_are_stored(org, console, upload, choose, finish, monkeypatch):
    page = choose(upload("id\na\nb\nc\n"), id_column="id", start="")
    monkeypatch.setattr(events, "BATCH", 2)
    monkeypatch.setattr(uploads, "failures_add", lambda *_: console.post(page.request["PATH_INFO"] + "stop/"))
    assert f"Cancelled by {org.email}." in finish(page).text
    assert Decision.objects.for_org(org.org_id).count() == 2
    assert not files_kept()


def test_a_list_import_cancelled_at_the_last_moment_changes_nothing(org, console, upload, choose, finish, monkeypatch):
    page, compare = choose(upload("a\n", "list"), list="Late", start=""), list_import._compare
    stop = page.request["PATH_INFO"] + "stop/"
    monkeypatch.setattr(list_import, "_compare", lambda *arguments: (console.post(stop), compare(*arguments))[1])
    assert "The list is as it was." in finish(page).text
    assert not UserList.present(org.org_id).exists()


def test_each_kind_of_change_needs_its_own_permission(org, upload, choose, signed_in):
    client = signed_in(org.member("submit_test_events", "modify_list"))
    assert upload("a,FRAUD\n", "labels", client).context["form"].errors.keys() == {"kind"}
    assert client.get(upload("a,FRAUD\n", "labels").request["PATH_INFO"]).status_code == 403
    assert "needs create_list" in choose(upload("a\n", "list", client), client, list="New", start="").text
    labelled = {"id_column": "id", "label_column": "fraud"}
    page = choose(upload("id,fraud\na,Yes\n", "events", client), client, **labelled)
    assert "needs create_label" in choose(page, client, **labelled, start="").text
    assert not Upload.unscoped.filter(is_started=True).exists()


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        ("%PDF-1.7", {}, "a PDF document"),
        ("\n\n", {}, "The file is empty."),
        ("name,n\na,1\n", {}, "Choose the column"),
        ("id\na\n", {"encoding": "klingon"}, "“Encoding” must be"),
        ("id,n\na,1\n", {"id_column": "id", "label_column": "n", "label_map": "Yes"}, "takes pairs"),
    ],
)
def test_what_cannot_be_read_is_explained(upload, choose, text, choices, cause):
    assert cause in choose(upload(text), **choices).text


def test_a_file_goes_when_it_is_discarded_or_abandoned_and_a_report_after_a_week(console, upload, choose, finish):
    console.post(upload("id\na\n").request["PATH_INFO"] + "stop/", {"discard": ""})
    assert not files_kept()
    finish(choose(upload("id,n\n,1\n"), id_column="id", start=""))
    upload("id\na\n")
    for hours, left in ((23, 2), (25, 1), (7 * 24 + 1, 0)):
        with time_machine.travel(timezone.now() + timedelta(hours=hours)):
            purge_orphans()
        assert (Upload.unscoped.count(), files_kept()) == (left, left == 2)
    assert not UploadPiece.unscoped.exists()


def test_only_so_many_files_may_wait(upload, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_WAITING", 1)
    upload("id\na\n")
    assert "waiting already" in upload("id\na\n").text


def test_only_someone_signed_in_can_send_a_large_body(server):
    org, large = server.new_org(), b"x" * 2_000_000
    refused = org.http.post(
        "/admin/imports/upload/", files={"file": large}, headers={"Cookie": "sessionid=made-up-key"}
    )
    assert refused.status_code == 413
    assert send_file(org, "large.txt", large, "list").startswith("/admin/imports/")


def test_the_export_has_what_the_list_of_decisions_shows(org, other_org, console):
    rule = org.rule("if $n:\n    return !HOLD")
    for n in range(3):
        org.decide({"n": n}, transaction_id=f"t{n}")
    other_org.decide({"n": 1})
    response = console.get("/admin/decisions/export/", {"format": "jsonl", "outcome": "HOLD", "rule": rule})
    assert [json.loads(line)["transaction_id"] for line in saved(response).splitlines()] == ["t1", "t2"]
    assert len(saved(console.get("/admin/decisions/export/", {"format": "csv"})).splitlines()) == 4


def test_the_policy_is_downloaded_as_the_command_writes_it(org, console, run_command):
    org.rule("return !HOLD", description="Zoë's")
    assert saved(console.get("/admin/policy/export/?download")) == run_command("export_policy")
