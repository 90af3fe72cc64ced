"""The pieces that console pages are made of. docs/extending-the-console.md shows each in use."""

from typing import Any

from django import forms, template
from django.template.loader import render_to_string
from django.urls import reverse

from core.console import markup
from core.console.access import may
from core.console.pages import panels_for
from core.permissions import Permission

register = template.Library()

register.simple_tag(markup.icon)
register.simple_tag(markup.badge)
register.filter(markup.moment)
register.filter(markup.exact_moment)
register.filter(markup.in_words)
register.filter("json", markup.json_markup)


@register.filter("may")
def has_permission(request: Any, name: str) -> bool:
    return may(request, Permission[name.upper()])


@register.simple_block_tag
def card(content: str, title: str = "", note: str = "", flush: bool = False) -> str:
    """Render the content as a card. `flush` leaves out the padding, for a table."""
    return render_to_string("console/card.html", {"content": content, "title": title, "note": note, "flush": flush})


@register.simple_block_tag
def empty_state(content: str, title: str, icon: str = "inbox") -> str:
    return render_to_string("console/empty.html", {"content": content, "title": title, "symbol": icon})


@register.simple_block_tag
def notice(content: str, tone: str = "info") -> str:
    return render_to_string("console/notice.html", {"content": content, "tone": tone})


@register.inclusion_tag("console/code.html")
def code(text: str, copy: bool = False) -> dict[str, Any]:
    return {"text": text, "copy": copy}


@register.inclusion_tag("console/field.html")
def field(bound: forms.BoundField) -> dict[str, Any]:
    return {"field": bound}


@register.inclusion_tag("console/fields.html")
def fields(form: forms.BaseForm) -> dict[str, Any]:
    return {"form": form}


@register.inclusion_tag("console/fragment.html")
def fragment(url_name: str, *args: object) -> dict[str, Any]:
    return {"url": reverse(url_name, args=args)}


@register.simple_tag(takes_context=True)
def panels(context: template.Context, slot: str, obj: Any = None) -> Any:
    """Return the slot's panels that this user may see.

    Write `{% panels "rule" rule as found %}`, and then include console/panel_cards.html or console/panel_tabs.html.
    """
    return panels_for(context["request"], slot, obj)
