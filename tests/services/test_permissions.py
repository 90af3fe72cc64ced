"""Each service checks permission itself, whatever the route or page that calls it has checked."""

import inspect
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module

import pytest

from core.errors import Forbidden
from core.permissions import Permission
from evaluation.imports.services.uploads import upload_list
from tests.servers import ROOT
from tests.services.calls import CALLS, NEED_NO_PERMISSION
from tests.services.objects import Objects
from tests.tables import changed_tables


def services():
    """Yield each public function that takes an actor, from every `services` package or module of the project."""
    packages = [path.parent for path in ROOT.glob("*/__init__.py") if path.parent.name != "tests"]
    for path in (path for package in packages for path in package.rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if "services" in parts:
            module = import_module(".".join(parts).removesuffix(".__init__"))
            for name, function in inspect.getmembers(module, inspect.isfunction):
                is_own = function.__module__ == module.__name__ and not name.startswith("_")
                if is_own and "actor" in inspect.signature(function).parameters:
                    yield function


def names(functions):
    return sorted(f"{function.__module__}.{function.__name__}" for function in functions)


def test_every_service_has_a_row_or_a_reason_to_have_none():
    found, called = set(services()), {call.service for call in CALLS}
    excused = {function for functions in NEED_NO_PERMISSION.values() for function in functions}
    missing = names(found - called - excused)
    assert not missing, (
        f"No test calls {', '.join(missing)} without its permission. In tests/services/calls.py, add a row to CALLS, "
        'such as Call(lifecycle.rule_pause, "pause_rules", lambda o: given(o.active.pk)). '
        "If it needs no permission, add it to NEED_NO_PERMISSION under the reason."
    )
    assert names((called | excused) - found) == [], "These are listed, but are not services that take an actor."
    assert names(called & excused) == [], "These are listed both as needing a permission and as needing none."


@pytest.mark.parametrize("call", CALLS, ids=lambda call: "-".join([call.service.__name__, *call.needs.split()]))
def test_a_service_needs_each_of_its_permissions_and_no_other(actor, call, mailoutbox, settings):
    settings.AI_API_KEY = ""  # so that no draft reaches a provider
    objects, needs = Objects(actor), frozenset(map(Permission, call.needs.split()))
    assert needs
    for permission in sorted(needs):
        arguments = call.arguments(objects)
        with changed_tables() as changed, pytest.raises(Forbidden):
            call.run(replace(actor, permissions=frozenset(Permission) - {permission}), arguments)
        assert (changed, mailoutbox) == (set(), []), permission

    # The call is otherwise valid, so it was the permission that stopped it.
    with pytest.raises(call.raises) if call.raises else nullcontext():
        call.run(replace(actor, permissions=needs), call.arguments(objects))


def test_uploads_are_listed_only_to_those_who_may_import_their_kind(actor):
    objects = Objects(actor)
    uploads = {Permission.MODIFY_LIST: objects.upload, Permission.SUBMIT_TEST_EVENTS: objects.events_upload}
    for permission, upload in uploads.items():
        assert list(upload_list(replace(actor, permissions=frozenset([permission])))) == [upload]
