"""The console's sidebar: pages by task, and only those that the user may open."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from accounts.admin.base import may
from accounts.permissions import Permission


class Page(NamedTuple):
    title: str
    icon: str
    url_name: str
    permission: Permission


SECTIONS = {
    "Policy": [Page("Rules", "rule", "admin:rules_rule_changelist", Permission.VIEW_RULES)],
    "Decisions": [Page("Decisions", "fact_check", "admin:evaluation_decision_changelist", Permission.VIEW_RULES)],
}


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    sections = {
        title: [
            {"title": p.title, "icon": p.icon, "link": reverse(p.url_name)} for p in pages if may(request, p.permission)
        ]
        for title, pages in SECTIONS.items()
    }
    return [{"title": title, "items": items} for title, items in sections.items() if items]
