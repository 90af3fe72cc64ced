from typing import Any, ClassVar

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from core.console.access import may_any
from core.console.downloads import download
from core.console.forms import reported, shown_on
from core.console.menus_and_panels import Menu, Panel, Section, Slot
from core.console.pages import Fragment, Page, route
from core.permissions import Permission
from evaluation.imports.admin.forms import CHOICES, FileForm
from evaluation.imports.services import upload_jobs, uploads
from rules.models import UserList
from rules.services.lists import list_fetch

RECENT = 30


class ImportPage(Page):
    permissions = ()

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        """Return whether the user may import any kind of file. The services check each kind's own permission."""
        return may_any(request, uploads.NEEDS.values())


@route("imports", "imports/")
class Imports(ImportPage):
    menu: ClassVar[Menu | None] = Menu(Section.DECISIONS, "Imports", "upload_file", 60)
    title = "Imports"
    template_name = "evaluation/imports/imports.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(form=FileForm(initial=request.GET.dict(), kinds=uploads.kinds_allowed(self.actor)))

    def show(self, **context: Any) -> HttpResponse:
        return super().show(recent=uploads.upload_list(self.actor).defer("preview")[:RECENT], **context)


@route("import_upload", "imports/upload/")  # only a path that ends so may take a large body
class Receive(Imports):
    menu = None

    def post(self, request: HttpRequest) -> HttpResponse:
        form = FileForm(request.POST, request.FILES, kinds=uploads.kinds_allowed(self.actor))
        if form.is_valid():
            kind, file, name = (form.cleaned_data[field] for field in ("kind", "file", "list"))
            with shown_on(form):
                upload = uploads.upload_create(self.actor, kind=kind, name=file.name, file=file.file)
                upload_jobs.upload_preview(self.actor, upload.pk, {"list": name} if kind == "list" else {})
                return redirect(Import.url(upload.pk))
        return self.show(form=form)


class UploadPage(ImportPage):
    def load(self, **kwargs: Any) -> None:
        self.upload = uploads.upload_get(self.actor, kwargs["upload_id"])


@route("import", "imports/<int:upload_id>/")
class Import(UploadPage):
    """The page of one upload. It shows the preview until the import starts, then its progress, then its result."""

    template_name = "evaluation/imports/import.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(form=CHOICES[self.upload.kind](self.upload))

    def post(self, request: HttpRequest, upload_id: int) -> HttpResponse:
        if self.upload.is_started:
            messages.info(request, "This file's import has started already.")
            return redirect(self.url(upload_id))
        form = CHOICES[self.upload.kind](self.upload, request.POST)
        if form.is_valid():
            with shown_on(form, name="list"):
                if "start" in request.POST and form.is_previewed:
                    upload_jobs.upload_import(self.actor, upload_id, form.cleaned_data)
                else:
                    upload_jobs.upload_preview(self.actor, upload_id, form.cleaned_data)
                    if "start" in request.POST:
                        messages.info(request, "Your choices changed the preview. Check it, and then press Import.")
                return redirect(self.url(upload_id))
        return self.show(form=form)

    def show(self, **context: Any) -> HttpResponse:
        upload = self.upload
        filled = UserList.present(self.org_id).filter(name=upload.choices.get("list", "")).first()
        failures = uploads.first_failures(upload)
        return super().show(
            title=upload.name, upload=upload, job=upload.job, filled=filled, failures=failures, **context
        )


@route("import_stop", "imports/<int:upload_id>/stop/")
class Stop(UploadPage):
    http_method_names = ["post"]

    def post(self, request: HttpRequest, upload_id: int) -> HttpResponse:
        with reported(request):
            if "discard" in request.POST:
                uploads.upload_discard(self.actor, upload_id)
                messages.success(request, f"{self.upload.name} was discarded.")
                return redirect(Imports.url())
            upload_jobs.upload_cancel(self.actor, upload_id)
        return redirect(Import.url(upload_id))


@route("import_failures", "imports/<int:upload_id>/failures/")
class Failures(UploadPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:  # type: ignore[override]
        if not self.upload.failed_rows:
            return redirect(Import.url(self.upload.pk))
        return download("failed-rows.csv", uploads.failures_csv(self.upload))


@route("list_import", "rules/userlist/<int:list_id>/import/")
class ImportIntoList(Fragment):
    permissions = (Permission.MODIFY_LIST,)
    panel = Panel(Slot.LIST, "From a file", 10)
    template_name = "evaluation/imports/into_list.html"

    def load(self, **kwargs: Any) -> None:
        self.user_list = list_fetch(self.org_id, kwargs["list_id"])
