"""Identity rules' conditions and decisions in templates."""

from django import template

from rules.admin import identity_words

register = template.Library()

register.filter(identity_words.decision_badge)
register.filter(identity_words.demand_words)
register.filter(identity_words.params_words)
register.filter(identity_words.rule_words)
register.filter(identity_words.seen_words)
