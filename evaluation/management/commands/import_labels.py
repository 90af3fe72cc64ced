from typing import Any

from django.template.defaultfilters import pluralize

from core.commands.files import FileCommand
from evaluation.labels.services.labelling import labels_import
from tabular import ReadOptions, read_labels


class Command(FileCommand):
    help = "Label stored decisions from a file of transaction ids, optional versions and labels."

    def handle(self, *, org: str | None, file: str, **options: Any) -> None:
        actor = self.actor(org)
        with self.opened(file) as stream:
            rows = read_labels(stream, workbooks=True, options=ReadOptions.from_arguments(options))
            report = labels_import(actor, self.progress(rows))
        result = {name: getattr(report, name) for name in ("total_rows", "successful", "failed")}
        total = f"{report.total_rows:,} row{pluralize(report.total_rows)}"
        summary = f"{total}: {report.successful:,} applied, {report.failed:,} failed."
        self.report_rows(result, summary, report.errors, failed=report.failed)
