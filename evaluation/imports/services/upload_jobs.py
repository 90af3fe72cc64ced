"""Previewing and importing an upload, in the background."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any

from django.db import transaction
from django.utils import timezone

from core.actor import Actor
from core.db.bulk import batched
from core.db.scoping import fetch
from core.errors import Conflict, Rejected
from core.permissions import Permission
from evaluation.imports.services import uploads
from evaluation.imports.services.events import ImportReport, events_import, label_map_of
from evaluation.imports.services.upload_reading import events_in, labels_in, preview_of, values_in
from evaluation.labels.services.labelling import labels_apply
from evaluation.models import Upload, UploadPiece
from jobs.kinds import Kind, Stopped, Work, register
from jobs.models import Job
from jobs.services.jobs import job_cancel, job_end, job_start
from rules.services.list_import import ListChanges, list_import, list_to_fill
from tabular import BadRow, TableError

# A file of up to this size is read while the user waits.
PREVIEWED_AT_ONCE_BYTES = 256 * 1024
VALUES_PER_REPORT = 10_000
# The share of a list's import that reading its values stands for.
READING_SHARE = 0.5

Result = dict[str, Any]


def upload_preview(actor: Actor, upload_id: int, choices: dict[str, Any]) -> None:
    """Read the file with these choices: at once if it is small, and otherwise in a job."""
    with transaction.atomic():
        upload = _waiting(actor, upload_id)
        if upload.job:
            job_end(upload.job, Job.Status.CANCELLED, error="The choices were changed.")
        upload.choices, upload.preview, upload.job = choices, None, None
        if upload.size > PREVIEWED_AT_ONCE_BYTES:
            upload.job = job_start(actor, KINDS[upload.kind], {"upload": upload.pk, "previews": True})
        upload.save()
    if upload.job is None:
        _keep_preview(upload)


def upload_import(actor: Actor, upload_id: int, choices: dict[str, Any]) -> None:
    with transaction.atomic():
        upload = _waiting(actor, upload_id)
        if not upload.preview or upload.preview["rows"] is None:
            raise Rejected("The file cannot be imported until its preview shows no problem.")
        granted = []
        if upload.kind == Upload.Kind.LIST and list_to_fill(actor, choices["list"]).pk is None:
            granted.append(Permission.CREATE_LIST)
        if choices.get("label_column"):
            granted.append(Permission.CREATE_LABEL)
        actor.require(*granted)
        # The sample goes with the file.
        upload.choices, upload.preview, upload.is_started = choices, {"rows": upload.preview["rows"]}, True
        upload.job = job_start(actor, KINDS[upload.kind], {"upload": upload.pk, "granted": granted})
        upload.save()


def upload_cancel(actor: Actor, upload_id: int) -> None:
    """Cancel a running import. Events or labels that are already stored stay, and a list is left as it was."""
    upload = uploads.upload_get(actor, upload_id)
    if not upload.is_started:
        raise Conflict("This file's import has not started.")
    job_cancel(actor, KINDS[upload.kind], pk=upload.job_id)


def _waiting(actor: Actor, upload_id: int) -> Upload:
    upload = fetch(uploads.upload_row(uploads.upload_get(actor, upload_id)).select_for_update())
    if upload.is_started:
        raise Conflict("This file's import has started already.")
    return upload


def _keep_preview(upload: Upload) -> None:
    """Make the upload's preview and save it, unless the choices have changed meanwhile."""
    unchanged = uploads.upload_row(upload).filter(updated_at=upload.updated_at)
    preview = preview_of(upload)
    unchanged.update(preview=preview, choices=upload.choices, updated_at=timezone.now())


def _run(work: Work) -> Result | None:
    upload = Upload.objects.fetch(work.org_id, pk=work.params["upload"])
    if work.params.get("previews"):
        _keep_preview(upload)
        return None
    granted = {permission for permission in Permission if permission in work.params["granted"]}
    actor = replace(work.actor, permissions=work.actor.permissions | granted)
    uploads.failures_clear(upload)  # of an attempt that was interrupted
    work.report(0, "Reading the file")
    try:
        with uploads.upload_opened(upload) as file:
            return IMPORTS[upload.kind](replace(work, actor=actor), upload, file)
    except TableError as error:
        raise Rejected(str(error)) from error


def _advance(work: Work, upload: Upload, done: int, errors: list[BadRow]) -> None:
    uploads.failures_add(upload, errors)
    work.report(done / max(upload.preview["rows"], 1), f"{done:,} of {upload.preview['rows']:,} rows")


def _import_events(work: Work, upload: Upload, file: IO[bytes]) -> Result:
    def after_batch(report: ImportReport, errors: list[BadRow]) -> None:
        _advance(work, upload, report.rows, errors)

    mapping = upload.choices.get("label_map") if upload.choices.get("label_column") else None
    rows, label_map = events_in(upload, file), label_map_of(mapping) if mapping else None
    report = events_import(work.actor, rows, source=upload.name, label_map=label_map, after_batch=after_batch)
    counts = {"stored": report.stored, "duplicates": report.duplicates, "failed": report.failed}
    return {
        "counts": counts,
        "outcomes": report.outcomes.most_common(),
        "with_skipped_rules": report.with_skipped_rules,
    }


def _import_labels(work: Work, upload: Upload, file: IO[bytes]) -> Result:
    applied = failed = 0
    for count, errors in labels_apply(work.actor, labels_in(upload, file)):
        applied, failed = applied + count, failed + len(errors)
        _advance(work, upload, applied + failed, errors)
    return {"counts": {"applied": applied, "failed": failed}}


def _import_list(work: Work, upload: Upload, file: IO[bytes]) -> Result:
    def values() -> Iterator[str]:
        done, total = 0, upload.preview["rows"]
        for batch in batched(values_in(upload, file), VALUES_PER_REPORT):
            yield from batch
            done += len(batch)
            work.report(READING_SHARE * done / total, f"{done:,} of {total:,} values read")
        work.report(READING_SHARE, "Changing the list")

    def finish(changes: ListChanges) -> None:
        """Mark the job as done, inside the list's own transaction, so that a cancelled job never changes the list."""
        if not job_end(work.job, Job.Status.DONE, result={"counts": changes._asdict()}):
            raise Stopped

    name, replaces = upload.choices["list"], bool(upload.choices.get("replace"))
    changes = list_import(work.actor, name=name, values=values(), replace=replaces, before_commit=finish)
    return {"counts": changes._asdict()}


def _remove_file(job: Job) -> None:
    for upload in Upload.objects.for_org(job.org_id).filter(job=job, is_started=True):
        uploads.pieces_delete(upload, UploadPiece.Of.FILE)


IMPORTS: dict[str, Callable[[Work, Upload, IO[bytes]], Result]] = {
    "events": _import_events,
    "labels": _import_labels,
    "list": _import_list,
}
KINDS = {
    kind: register(Kind(f"import_{kind}", _run, needs=(needed,), read_needs=(needed,), clean_up=_remove_file))
    for kind, needed in uploads.NEEDS.items()
}
