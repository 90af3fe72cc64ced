"""Finds the changes between two versions that would break a program written for the older. Each is told in a line."""

LOWER_LIMITS = ("minimum", "minLength", "minItems")
UPPER_LIMITS = ("maximum", "maxLength", "maxItems")


def in_description(old, new):
    """Compare two OpenAPI descriptions."""
    return list(_Descriptions(old, new).changes())


def in_commands(old, new):
    """Compare two sets of commands, each with what `interface.arguments` returns."""
    changes = list(_gone("command", old, new))
    for command, before, after in _kept(old, new):
        changes += _gone(f"{command}:", before, after)
        changes += _newly_required(f"{command}:", _required(before), _required(after))
        for name, was, now in _kept(before, after):
            changes += _changed(f"{command} {name}", was, now, "values", "default")
            changes += _fewer_choices(f"{command} {name}", was["choices"], now["choices"])
    return changes


def in_signatures(old, new):
    """Compare two sets of functions, each with what `interface.parameters` returns."""
    changes = list(_gone("function", old, new))
    for name, before, after in _kept(old, new):
        changes += _gone(f"{name}:", before["by keyword"], after["by keyword"])
        changes += _newly_required(f"{name}:", before["required"], after["required"])
        if after["by position"][: len(before["by position"])] != before["by position"]:
            changes.append(f"{name}: the positions of its parameters have changed")
    return changes


def in_answer(old, new, where=""):
    """Compare two JSON values. An object may gain fields, and nothing else may differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        inner = (in_answer(was, now, f"{where}.{name}") for name, was, now in _kept(old, new))
        return [*_gone(f"{where}:", old, new), *(change for changes in inner for change in changes)]
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{where}: had {len(old)} items and has {len(new)}"]
        return [change for n, item in enumerate(old) for change in in_answer(item, new[n], f"{where}[{n}]")]
    return [] if (type(old), old) == (type(new), new) else [f"{where}: was {old!r:.200} and is {new!r:.200}"]


class _Descriptions:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def changes(self):
        for kind, components in self.old["components"].items():  # generated clients are named after them
            yield from _gone("component", components, self.new["components"].get(kind, {}))
        old, new = _operations(self.old), _operations(self.new)
        yield from _gone("route", old, new)
        for route, before, after in _kept(old, new):
            yield from _changed(route, before, after, "operationId", "tags")
            yield from _gone(f"{route}: access by", _credentials(before), _credentials(after))
            yield from self._parameters(route, _parameters(before), _parameters(after))
            bodies = [{"the body": each["requestBody"]} if "requestBody" in each else {} for each in (before, after)]
            yield from _newly_required(f"{route}:", *map(_required, bodies))
            yield from self._content(f"{route} body", before.get("requestBody", {}), after.get("requestBody", {}), True)
            yield from _gone(f"{route}: status", before["responses"], after["responses"])
            for status, was, now in _kept(before["responses"], after["responses"]):
                yield from self._content(f"{route} {status}", was, now, False)

    def _parameters(self, route, old, new):
        yield from _gone(f"{route}:", old, new)
        yield from _newly_required(f"{route}:", _required(old), _required(new))
        for name, was, now in _kept(old, new):
            yield from self._schema(f"{route} {name}", was["schema"], now["schema"], True)

    def _content(self, where, old, new, is_request):
        old, new = old.get("content", {}), new.get("content", {})
        yield from _gone(f"{where}:", old, new)
        for _, was, now in _kept(old, new):
            yield from self._schema(where, was["schema"], now["schema"], is_request)

    def _schema(self, where, old, new, is_request, entered=()):
        old, new = _resolved(old, self.old), _resolved(new, self.new)
        if (old, new) in entered:  # a schema that contains itself
            return
        entered = (*entered, (old, new))
        if _forms(old) or _forms(new):
            for number, form in enumerate(_forms(old) or [old], 1):
                tries = [list(self._schema(where, form, each, is_request, entered)) for each in _forms(new) or [new]]
                yield from (f"{change} (form {number})" for change in min(tries, key=len))
            return
        if "type" in (new if is_request else old):
            yield from _changed(where, old, new, "type")
        yield from (_narrower_request if is_request else _looser_answer)(where, old, new)
        before, after = _members(old), _members(new)
        yield from _gone(f"{where}:", before, after)
        for name, was, now in _kept(before, after):
            yield from self._schema(f"{where}.{name}", was, now, is_request, entered)


def _narrower_request(where, old, new):
    yield from _newly_required(f"{where}:", old.get("required", ()), new.get("required", ()))
    yield from _fewer_choices(where, old.get("enum"), new.get("enum"))
    if "default" in old:
        yield from _changed(where, old, new, "default")
    if old.get("nullable") and not new.get("nullable"):
        yield f"{where}: may no longer be null"
    for limits, sign in ((LOWER_LIMITS, -1), (UPPER_LIMITS, 1)):
        for limit in limits:
            if limit in new and (limit not in old or sign * new[limit] < sign * old[limit]):
                yield f"{where}: {limit} is now {new[limit]}"


def _looser_answer(where, old, new):
    for name in old.get("required", ()):
        if name in new.get("properties", ()) and name not in new.get("required", ()):
            yield f"{where}: {name} may now be absent"
    if new.get("nullable") and not old.get("nullable"):
        yield f"{where}: may now be null"


def _operations(description):
    paths = description["paths"]
    return {f"{method.upper()} {path}": operation for path in paths for method, operation in paths[path].items()}


def _parameters(operation):
    return {f"{each['in']} parameter {each['name']}": each for each in operation.get("parameters", ())}


def _credentials(operation):
    return [" and ".join(each) or "anyone" for each in operation.get("security") or [{}]]


def _resolved(schema, description):
    """Return the schema with its reference replaced by what that refers to."""
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "allOf")}
    if "$ref" in schema:
        return _resolved(description["components"]["schemas"][schema["$ref"].rpartition("/")[2]], description) | rest
    if "allOf" in schema:
        [only] = schema["allOf"]  # the way to put `nullable` or a description beside a reference
        return _resolved(only, description) | rest
    return schema


def _forms(schema):
    """Return the alternatives of a schema that says "either"."""
    nullable = {"nullable": True} if schema.get("nullable") else {}
    return [form | nullable for form in schema.get("oneOf") or schema.get("anyOf") or ()]


def _members(schema):
    """Return the schemas of an object's fields and of a collection's items."""
    inner = {"[]": schema.get("items"), "*": schema.get("additionalProperties")}
    return schema.get("properties", {}) | {name: each for name, each in inner.items() if isinstance(each, dict)}


def _kept(old, new):
    return [(name, old[name], new[name]) for name in old if name in new]


def _required(things):
    return [name for name, thing in things.items() if thing.get("required")]


def _gone(where, old, new):
    return (f"{where} {name} has gone" for name in old if name not in new)


def _newly_required(where, old, new):
    return (f"{where} {name} is now required" for name in new if name not in old)


def _changed(where, old, new, *keys):
    return (f"{where}: {key} was {old.get(key)} and is {new.get(key)}" for key in keys if old.get(key) != new.get(key))


def _fewer_choices(where, old, new):
    if new is None:
        return []
    return [f"{where}: now takes only {new}"] if old is None else _gone(f"{where}: the choice", old, new)
