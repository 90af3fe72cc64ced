"""What each release offered is still offered, and the names that it stored still mean something."""

import pytest

from tests.releases import breaking_changes
from tests.releases.history import PRESENT, RELEASES, install

# Changes in the description that break no request. Each needs its reason.
HARMLESS = {
    # It is still accepted, as tests/config/test_openapi.py shows.
    "POST /api/v2/auth/login body: multipart/form-data has gone",
    # The first release took seven windows, from 600 to 15,552,000 seconds, and said so only in words.
    "POST /api/v2/features body.window_seconds: minimum is now 60",
    "POST /api/v2/features body.window_seconds: maximum is now 34560000",
    "PUT /api/v2/features/{feature_id} body.window_seconds: minimum is now 60",
    "PUT /api/v2/features/{feature_id} body.window_seconds: maximum is now 34560000",
    # The first release described `graph_config` as any value, but took only null, which is still accepted.
    *(
        f"{route} body.graph_config: {change}"
        for route in ("POST /api/v2/features", "PUT /api/v2/features/{feature_id}")
        for change in (
            "type was None and is object",
            "target_entity is now required",
            "allowed_entity_types is now required",
        )
    ),
}


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    return install(request.param, tmp_path_factory.mktemp("release"))


def both(release, part):
    assert release.interface[part]
    return release.interface[part], PRESENT.interface[part]


def test_no_route_parameter_or_field_has_gone_or_become_required(release):
    changes = breaking_changes.in_description(*both(release, "description"))
    assert [change for change in changes if change not in HARMLESS] == []


def test_no_command_or_flag_has_gone_or_become_required(release):
    assert breaking_changes.in_commands(*both(release, "commands")) == []


def test_python_functions_take_the_calls_that_they_took(release):
    assert breaking_changes.in_signatures(*both(release, "signatures")) == []


def test_a_queued_message_still_finds_its_task(release):
    assert breaking_changes.in_signatures(*both(release, "tasks")) == []


@pytest.mark.parametrize("kind", ["environment variables", "kinds of job", "queues", "sign-in backends"])
def test_no_name_has_gone(release, kind):
    old, new = both(release, "names")
    assert old[kind]
    assert set(old[kind]) - set(new[kind]) == set()


def test_no_released_migration_has_been_edited_or_removed(release):
    old, new = release.migrations(), PRESENT.migrations()
    assert old
    assert [path for path, text in old.items() if new.get(path) != text] == []
