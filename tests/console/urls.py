"""Every console URL in the URL map, filled in with one organisation's objects.

A parameter named `<model>_id` or `object_id` is understood by itself. Any other needs an entry below.
"""

from itertools import product
from typing import NamedTuple

from django.apps import apps
from django.contrib import admin
from django.urls import reverse

from core.console.pages import VIEWS

MODELS = {model._meta.model_name: model for model in apps.get_models() if hasattr(model, "unscoped")}
ALIASES = {"entry_id": "listentry", "list_id": "userlist"}
CONSTANTS = {"revision": [1]}


class Target(NamedTuple):
    name: str
    url: str
    names_an_object: bool


def newest(model_name, org_id, **which):
    found = MODELS[model_name].unscoped.filter(org_id=org_id, **which).order_by("pk").last()
    assert found, f"furnish() makes no {model_name}, so its pages cannot be walked"
    return found


def console_urls(org_id):
    for pattern in _patterns(admin.site.get_urls()):
        parameters = list(pattern.pattern.regex.groupindex)
        for values in product(*(_values(pattern.name, parameter, org_id) for parameter in parameters)):
            url = reverse(f"admin:{pattern.name}", kwargs=dict(zip(parameters, values, strict=True)))
            yield Target(pattern.name, url, any(parameter.endswith("_id") for parameter in parameters))


def _patterns(entries):
    for entry in entries:
        if hasattr(entry, "url_patterns"):
            yield from _patterns(entry.url_patterns)
        elif entry.callback.__name__ != "catch_all_view":
            assert entry.name, f"{entry.pattern} has no name, so it cannot be walked"
            yield entry


def _values(url_name, parameter, org_id):
    admins = admin.site._registry.values()
    owner = next((each for each in admins if url_name.startswith(f"{each.opts.label_lower.replace('.', '_')}_")), None)
    if parameter in CONSTANTS:
        return CONSTANTS[parameter]
    if parameter == "button_name":
        return [button.name for button in owner.buttons if button.in_bulk or url_name.endswith("_press")]
    kind = next((getattr(view, "kind", None) for view in VIEWS if view.url_name == url_name), None)
    if parameter == "job_id" and kind:
        return [newest("job", org_id, kind=kind.name).pk]
    if url_name == "jobs_job_change":
        return [newest("job", org_id, kind=kind).pk for kind in ("backtest", "impact", "tuning")]
    if parameter == "object_id":
        return [newest(owner.opts.model_name, org_id).pk]
    model_name = ALIASES.get(parameter, parameter.removesuffix("_id").replace("_", ""))
    assert model_name in MODELS, f"Say in tests/console/urls.py what <{parameter}> of {url_name} stands for"
    return [newest(model_name, org_id).pk]
