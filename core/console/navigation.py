"""The sidebar: pages by task, and only those that the user may open."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from core.console.access import may
from core.console.menus_and_panels import Menu, Section
from core.console.pages import VIEWS, Page

OVERVIEW = Menu(Section.OVERVIEW, "Overview", "space_dashboard", 0)


class MenuLink(NamedTuple):
    menu: Menu
    url: str


@dataclass(frozen=True)
class Navigation:
    sections: list[tuple[Section, list[MenuLink]]]
    current: MenuLink | None  # the entry that this page is, or lies under


def sidebar(request: HttpRequest, model_admins: Iterable[Any]) -> Navigation:
    home = reverse("admin:index")
    links = [MenuLink(OVERVIEW, home)] if may(request) else []
    links += [MenuLink(each.menu, each.url("changelist")) for each in model_admins if each.has_view_permission(request)]
    links += [MenuLink(v.menu, v.url()) for v in VIEWS if issubclass(v, Page) and v.menu and v.allows(request)]
    links.sort(key=lambda link: link.menu.position)

    above = [link for link in links if request.path.startswith(link.url) and (link.url != home or request.path == home)]
    sections = [(section, [link for link in links if link.menu.section == section]) for section in Section]
    return Navigation(
        [(section, entries) for section, entries in sections if entries],
        max(above, key=lambda link: len(link.url), default=None),
    )
