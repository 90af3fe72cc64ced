from django import template
from django.utils.html import format_html

from core.console.markup import NOTHING

register = template.Library()


@register.filter
def percent(ratio: float | None) -> str:
    """Format a ratio as a percentage. It shows 0% or 100% only if that is exact."""
    if ratio is None:
        return NOTHING
    if 0 < ratio < 0.001:
        return "<0.1%"
    if 0.999 < ratio < 1:
        return ">99.9%"
    return f"{ratio:.0%}" if ratio in (0, 1) else f"{ratio:.1%}"


@register.filter
def share_of(part: int, whole: int) -> float | None:
    return part / whole if whole else None


@register.filter
def signed(change: int) -> str:
    return f"{change:+,}".replace("-", "\N{MINUS SIGN}") if change else NOTHING


@register.filter
def meter(ratio: float | None) -> str:
    if ratio is None:
        return NOTHING
    return format_html('<span class="meter"><i style="--share: {}%"></i>{}</span>', round(100 * ratio), percent(ratio))
