"""Keeps uploaded files and their failed rows. Only importing a file counts as a change, and is audited."""

import csv
import io
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import islice
from typing import IO

from django.db import IntegrityError, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from core.actor import Actor
from core.db.batch_delete import delete_in_batches
from core.db.sqlite_pause import pause_for_other_writers
from core.errors import NotFound, SoftRefusal
from core.permissions import Permission
from core.storable_json import check_storable
from evaluation.models import Upload, UploadPiece
from jobs.models import Job
from jobs.services.jobs import job_end
from tabular import BadRow, spreadsheet_safe

PIECE_BYTES = 1024 * 1024
MAX_WAITING = 20
FAILURES_SHOWN = 10
ABANDONED_AFTER = timedelta(days=1)
REPORT_KEPT_FOR = timedelta(days=7)

NEEDS = {
    Upload.Kind.EVENTS.value: Permission.SUBMIT_TEST_EVENTS,
    Upload.Kind.LABELS.value: Permission.CREATE_LABEL,
    Upload.Kind.LIST.value: Permission.MODIFY_LIST,
}


def kinds_allowed(actor: Actor) -> list[str]:
    return [kind for kind, permission in NEEDS.items() if actor.can(permission)]


def upload_list(actor: Actor) -> QuerySet[Upload]:
    return Upload.objects.for_org(actor.org_id).filter(kind__in=kinds_allowed(actor)).select_related("job")


def upload_get(actor: Actor, upload_id: int) -> Upload:
    upload = Upload.objects.fetch(actor.org_id, pk=upload_id)
    actor.require(NEEDS[upload.kind])
    return upload


def upload_create(actor: Actor, *, kind: str, name: str, file: IO[bytes]) -> Upload:
    actor.require(NEEDS[kind])
    if Upload.objects.for_org(actor.org_id).filter(is_started=False).count() >= MAX_WAITING:
        raise SoftRefusal(f"{MAX_WAITING} files are waiting already. Import or discard one of them first.")
    upload = Upload(org_id=actor.org_id, kind=kind, name=name, size=file.seek(0, io.SEEK_END), sent_by=actor.name)
    check_storable(name, ("name",))
    upload.save()
    file.seek(0)
    try:
        for data in iter(partial(file.read, PIECE_BYTES), b""):
            with pause_for_other_writers():
                UploadPiece(org_id=upload.org_id, upload=upload, of=UploadPiece.Of.FILE, data=data).save()
    except IntegrityError:
        raise NotFound("The upload was discarded.") from None
    return upload


def upload_discard(actor: Actor, upload_id: int) -> None:
    upload = upload_get(actor, upload_id)
    if upload.is_started:
        raise SoftRefusal("This file's import has started, so it can only be cancelled.")
    _delete(upload)


@contextmanager
def upload_opened(upload: Upload) -> Iterator[IO[bytes]]:
    """Yield the uploaded file as a local temporary copy, since the reader makes several passes."""
    with tempfile.TemporaryFile() as copy:
        copy.writelines(_read(upload, UploadPiece.Of.FILE))
        if copy.tell() != upload.size:
            raise SoftRefusal("The file is no longer whole. Upload it again.")
        copy.seek(0)
        yield copy


def pieces_delete(upload: Upload, of: UploadPiece.Of) -> None:
    delete_in_batches(_pieces(upload, of))


def failures_add(upload: Upload, rows: Sequence[BadRow]) -> None:
    if rows:
        text = io.StringIO()
        csv.writer(text).writerows((row.number, spreadsheet_safe(row.error)) for row in rows)
        data = text.getvalue().encode(errors="backslashreplace")
        with transaction.atomic():
            UploadPiece(org_id=upload.org_id, upload=upload, of=UploadPiece.Of.FAILURES, data=data).save()
            upload_row(upload).update(failed_rows=F("failed_rows") + len(rows))


def failures_clear(upload: Upload) -> None:
    pieces_delete(upload, UploadPiece.Of.FAILURES)
    upload_row(upload).update(failed_rows=0)


def failures_csv(upload: Upload) -> Iterator[bytes]:
    yield b"row,error\r\n"
    yield from _read(upload, UploadPiece.Of.FAILURES)


def first_failures(upload: Upload) -> list[list[str]]:
    """Return the first few rows that failed, each as its number and its error."""
    text = next(_read(upload, UploadPiece.Of.FAILURES), b"").decode()
    return list(islice(csv.reader(io.StringIO(text, newline="")), FAILURES_SHOWN))


def upload_row(upload: Upload) -> QuerySet[Upload]:
    return Upload.objects.for_org(upload.org_id).filter(pk=upload.pk)


def uploads_purge() -> None:
    now = timezone.now()
    abandoned = Q(is_started=False, updated_at__lt=now - ABANDONED_AFTER)
    for upload in Upload.unscoped.filter(abandoned | Q(is_started=True, job__completed_at__lt=now - REPORT_KEPT_FOR)):
        _delete(upload)
    # Normally the job's end removes its file, but the process that ends it can die first.
    ended = Upload.unscoped.filter(is_started=True, job__completed_at__isnull=False)
    for upload in ended.filter(pieces__of=UploadPiece.Of.FILE).distinct():
        pieces_delete(upload, UploadPiece.Of.FILE)


def _delete(upload: Upload) -> None:
    if upload.job:
        job_end(upload.job, Job.Status.CANCELLED, error="The file was discarded.")
    pieces_delete(upload, UploadPiece.Of.FILE)
    upload_row(upload).delete()


def _pieces(upload: Upload, of: UploadPiece.Of) -> list[QuerySet[UploadPiece]]:
    """Return a query for each stored piece, so that only one piece is ever in memory or in a transaction."""
    pieces = UploadPiece.objects.for_org(upload.org_id).filter(upload=upload, of=of)
    return [pieces.filter(pk=pk) for pk in pieces.values_list("id", flat=True)]


def _read(upload: Upload, of: UploadPiece.Of) -> Iterator[bytes]:
    return (bytes(data) for piece in _pieces(upload, of) for data in piece.values_list("data", flat=True))
