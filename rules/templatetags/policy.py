"""Rule logic, statuses and outcomes in templates."""

from typing import Any

from django import template

from rules.admin import markup

register = template.Library()

register.filter("logic", markup.logic_markup)
register.filter(markup.status_badge)
register.filter(markup.candidate_badge)


@register.simple_tag(takes_context=True)
def outcome(context: template.Context, name: str | None) -> str:
    return markup.outcome_badge(context["request"], name)


@register.inclusion_tag("rules/diff.html")
def diff(before: str, after: str, before_title: str, after_title: str) -> dict[str, Any]:
    return {"pairs": markup.side_by_side(before, after), "before_title": before_title, "after_title": after_title}
