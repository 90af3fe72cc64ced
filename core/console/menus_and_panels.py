"""Where a page or a panel appears. Each declares its own place, so the shared templates name no app."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Section(StrEnum):
    """The sidebar's groups, in order."""

    OVERVIEW = "Overview"
    POLICY = "Policy"
    EXPERIMENTS = "Experiments"
    DECISIONS = "Decisions"
    INSIGHTS = "Insights"
    ACCESS = "Access"
    AUDIT = "Audit"


class Slot(StrEnum):
    """A place that a page leaves for panels. If the page is about one object, a panel's URL takes that object's id."""

    TOP_BAR = "top_bar"
    OVERVIEW = "overview"
    RULE_NOTICES = "rule_notices"  # above the editor
    RULE_TOOLS = "rule_tools"  # tabs beside the editor
    RULE = "rule"  # cards below the editor
    LIST = "list"
    FEATURE = "feature"
    CASES = "cases"  # above the list
    SETTINGS = "settings"
    SETTINGS_NOTICES = "settings_notices"  # above the forms


@dataclass(frozen=True)
class Menu:
    """A sidebar entry, shown to those who may open its page. `icon` names a Material Symbol."""

    section: Section
    title: str
    icon: str
    position: int


@dataclass(frozen=True)
class Panel:
    """A fragment's place on another app's page, shown to those who may load the fragment."""

    slot: Slot
    title: str
    position: int
    applies: Callable[[Any], bool] = lambda _: True
    before_saving: bool = False  # also on the page that adds the object, from a route that takes no id
    framed: bool = True  # if not, the fragment draws its own cards, and is given the page's query string
