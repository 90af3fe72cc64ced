from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError
from django.template.defaultfilters import pluralize

from core.commands.files import FileCommand
from core.errors import InvalidValue
from evaluation.imports.services.events import ImportReport, event_table, events_import, label_map_of
from tabular import ReadOptions


class Command(FileCommand):
    help = "Evaluate and store each row of a file as the evaluate route would, in file order."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--id-column", required=True, help="holds the transaction's id")
        parser.add_argument("--time-column", help="holds the event's time; without it, events happen now")
        parser.add_argument("--label-column", help="holds what the event turned out to be")
        parser.add_argument("--label-map", help="labels for that column's values, such as Yes=FRAUD,No=LEGIT")
        parser.add_argument("--dry-run", action="store_true", help="report what would happen, and store nothing")

    def handle(self, *, org: str | None, file: str, dry_run: bool, **options: Any) -> None:
        actor, label_map = self.actor(org), _label_map(options["label_map"], options["label_column"])
        columns = {name: options[name] for name in ("id_column", "time_column", "label_column")}
        with self.opened(file) as stream:
            table = event_table(actor.org_id, stream, options=ReadOptions.from_arguments(options), **columns)
            self.note("Columns: " + (", ".join(f"{name} ({kind})" for name, kind in table.columns.items()) or "none"))
            for note in table.notes:
                self.note(note)
            rows = self.progress(table, total=table.row_count)
            report = events_import(actor, rows, source=self.shown(file), label_map=label_map, dry_run=dry_run)
        names = (
            "rows",
            "stored",
            "duplicates",
            "failed",
            "outcomes",
            *["with_skipped_rules"] * bool(report.with_skipped_rules),
        )
        result = {name: getattr(report, name) for name in names}
        self.report_rows(result, _summary(report, dry_run), report.errors, failed=report.failed)


def _label_map(text: str | None, label_column: str | None) -> dict[str, str]:
    if text is None:
        return {}
    if label_column is None:
        raise CommandError("--label-map needs --label-column.")
    try:
        return label_map_of(text)
    except InvalidValue as error:
        raise CommandError(f"--label-map: {error}") from error


def _summary(report: ImportReport, dry_run: bool) -> str:
    stored = "would be stored" if dry_run else "stored"
    counts = f"{report.stored:,} {stored}, {report.duplicates:,} duplicates, {report.failed:,} failed"
    outcomes = (f"  {outcome}: {count:,}" for outcome, count in report.outcomes.most_common())
    lines = [f"{report.rows:,} row{pluralize(report.rows)}: {counts}.", *outcomes]
    if skipped := report.with_skipped_rules:
        lines.append(f"In {skipped:,} row{pluralize(skipped)}, a rule failed and was skipped.")
    return "\n".join(lines)
