"""The routes for labels, and for labelling events."""

from typing import Any

from rest_framework.parsers import MultiPartParser

from core.api import ApiView, Data, Envelope, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.errors import Rejected
from core.permissions import Permission
from evaluation.labels.services import catalogue, labelling
from evaluation.models import Label
from tabular import TableError, read_labels

# Besides text/*, these are what browsers and clients declare for a CSV file.
CSV_TYPES = {"", "application/csv", "application/vnd.ms-excel", "application/octet-stream"}


class LabelName(fields.Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=255, trim_whitespace=True, **options)

    def to_internal_value(self, data: Any) -> str:
        return catalogue.label_name(super().to_internal_value(data))


class LabelItem(Serializer):
    el_id = fields.Integer(source="id")
    label = fields.Text(source="name")  # type: ignore[assignment]


class LabelList(Serializer):
    labels = LabelItem(many=True)


class LabelSaved(Envelope):
    label = LabelItem(allow_null=True)  # type: ignore[assignment]


class NewLabel(Serializer):
    label_name = LabelName(source="name")


class NewLabels(Serializer):
    labels = fields.List(LabelName(allow_blank=True), source="names", min_length=1)


class LabelsCreated(Message):
    success = fields.Boolean()
    created = fields.List(fields.Text())
    failed = fields.List(fields.Text(allow_blank=True))


class NewMarking(Serializer):
    transaction_id = fields.Text()
    label_name = LabelName(source="label")
    event_version = fields.Integer(min_value=1, **OPTIONAL)


class Marked(Envelope):
    transaction_id = fields.Text(source="marking.decision.transaction_id")
    event_version = fields.Integer(source="marking.decision.event_version")
    label_name = fields.Text(source="marking.label.name")


class LabelFile(Serializer):
    file = fields.File(allow_empty_file=True)


class RowError(Serializer):
    row = fields.Integer(source="number")
    error = fields.Text()


class UploadReport(Serializer):
    total_rows = fields.Integer()
    successful = fields.Integer()
    failed = fields.Integer()
    errors = RowError(many=True)  # type: ignore[assignment]


class LabelsView(ApiView):
    @operation(Permission.VIEW_LABELS, answer=LabelList)
    def get(self) -> Data:
        """List the labels."""
        return {"labels": Label.objects.for_org(self.org_id)}

    @operation(Permission.CREATE_LABEL, body=NewLabel, answer=LabelSaved, status=201)
    def post(self, body: Data) -> Data:
        """Add a label."""
        return {"message": "Label created.", "label": catalogue.label_create(self.actor, **body)}


class BulkLabelsView(ApiView):
    @operation(Permission.CREATE_LABEL, body=NewLabels, answer=LabelsCreated, status=201)
    def post(self, body: Data) -> Data:
        """Add many labels, keeping those that can be added."""
        created, failed = catalogue.labels_create(self.actor, **body)
        message = f"{len(created)} created, {len(failed)} failed."
        return {"success": not failed, "message": message, "created": created, "failed": failed}


class LabelView(ApiView):
    @operation(Permission.DELETE_LABEL, answer=LabelSaved, errors=[409])
    def delete(self, label_name: str) -> Data:
        """Delete a label that no event carries."""
        catalogue.label_delete(self.actor, name=label_name)
        return {"message": "Label deleted."}


class MarkView(ApiView):
    @operation(Permission.CREATE_LABEL, body=NewMarking, answer=Marked, errors=[404])
    def post(self, body: Data) -> Data:
        """Label one version of a transaction: by default, the current one."""
        return {"message": "Event labelled.", "marking": labelling.decision_mark(self.actor, **body)}


class UploadView(ApiView):
    parser_classes = [MultiPartParser]

    @operation(Permission.CREATE_LABEL, body=LabelFile, answer=UploadReport, errors=[400])
    def post(self, body: Data) -> labelling.LabelReport:
        """Label events from a CSV file of transaction ids, optional versions and labels."""
        file = body["file"]
        declared = (file.content_type or "").lower()
        if not declared.startswith("text/") and declared not in CSV_TYPES:
            raise Rejected(f"The file must be CSV, not {declared}.")
        try:
            rows = read_labels(file.open(), workbooks=False)
        except TableError as error:
            raise Rejected(str(error)) from error
        return labelling.labels_import(self.actor, rows)
