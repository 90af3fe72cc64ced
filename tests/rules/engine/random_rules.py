"""Generates rules from templates, in which a capital letter stands for an expression of some type."""

import re

LEAVES = 6  # The first so many forms of each type have no holes.


def fill(template, forms, pick, depth):
    """Return the template with a random form in each hole. `forms` has those of each letter, joined by `; `."""

    def choose(hole):
        choices = forms[hole[0]].split("; ")
        return fill(pick.choice(choices if depth else choices[:LEAVES]), forms, pick, depth - 1)

    return re.sub(rf"\b[{''.join(forms)}]\b", choose, template)
