from django.urls import path

from cases.admin.short_link import cases_link_follow
from cases.api import views

api_v2 = [
    path("cases", views.CasesView.as_view()),
    path("cases/assignees", views.AssigneesView.as_view()),
    path("cases/<case_id>", views.CaseView.as_view()),
    path("cases/<case_id>/notes", views.CaseNotesView.as_view()),
    path("cases/<case_id>/resolve", views.ResolveView.as_view()),
]

root = [path("cases", cases_link_follow, name="cases")]
