"""The routes of `/api/v2`, as the URL map has them."""

import re
from dataclasses import dataclass

from django.urls import URLResolver, get_resolver

from core.api import Access
from core.permissions import Permission

V2 = "api/v2/"


def patterns(resolver=None, prefix=""):
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            yield from patterns(entry, prefix + str(entry.pattern))
        else:
            yield prefix + str(entry.pattern), entry.callback


@dataclass
class Route:
    method: str
    pattern: str
    operation: object

    def __str__(self):
        return f"{self.method} {self.pattern}"

    def call(self, client, things):
        """With the owner's ids. A new path parameter or required field must be added to `things`."""
        things = things | things.get(self.pattern.partition("/")[0] + "/", {})
        path = re.sub(r"<(?:\w+:)?(\w+)>", lambda found: str(things[found[1]]), self.pattern)
        fields = self.operation.body.fields if self.operation.body else {}
        body = {name: things[name] for name, field in fields.items() if field.required or name in things["optional"]}
        if "file" in body:
            return client.request(self.method, path, files=body)
        return client.request(self.method, path, json=body if fields else None)

    @property
    def ways_to_lack_permission(self):
        needs = self.operation.needs
        if isinstance(needs, Access):
            return [set(Permission)] if needs is Access.BY_REQUEST else []
        return [{permission} for permission in needs]

    @property
    def names_an_object(self):
        return "<" in self.pattern or "r_id" in getattr(self.operation.body, "fields", ())


def routes():
    found = []
    for pattern, view in patterns():
        if pattern.startswith(V2):
            methods = [name for name in ("get", "post", "put", "patch", "delete") if hasattr(view.cls, name)]
            found += [
                Route(name.upper(), pattern.removeprefix(V2), getattr(view.cls, name).operation) for name in methods
            ]
    return found
