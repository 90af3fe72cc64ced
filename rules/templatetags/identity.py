"""Identity rules' conditions and decisions in templates."""

from django import template

from rules.identity.admin import wording

register = template.Library()

register.filter(wording.decision_badge)
register.filter(wording.demand_words)
register.filter(wording.params_words)
register.filter(wording.rule_words)
register.filter(wording.seen_words)
