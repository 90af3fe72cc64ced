"""`org` is served in this process, inside the test's transaction. `server` is a real one, shared by the session."""

import io
import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Barrier

import httpx
import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connection
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from accounts.models import User
from evaluation.features.services.busy_entities import busy_entities
from rules.services.observations import forget_observations
from rules.services.policy_cache import forget_policies
from tests.clients import PASSWORD, Org
from tests.receivers import trusting_receivers
from tests.servers import serving

pytest.register_assert_rewrite(
    "tests.audit.decision_log.calls", "tests.rules.identity.calls", "tests.rules.engine.helpers"
)

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")

# Started last, one of these would keep a single process busy long after the others had finished.
SLOWEST = ("tests/config/test_serve.py", "tests/console/test_walk.py", "tests/browser/", "tests/acceptance/")


def pytest_collection_modifyitems(items):
    """`make test` hands out files in this order, given `--no-loadscope-reorder`."""
    items.sort(key=lambda item: not item.nodeid.startswith(SLOWEST))


@cache
def _transport():
    handler = WSGIHandler()

    def application(environ, start_response):
        # A request must not close the connection that holds the test's transaction. Django's own test client
        # connects these again after each of its requests.
        request_started.disconnect(close_old_connections)
        request_finished.disconnect(close_old_connections)
        return handler(environ, start_response)

    return httpx.WSGITransport(application)


@pytest.fixture
def run_command():
    """Run a management command in this process and return what it printed."""

    def run(*arguments):
        output = io.StringIO()
        call_command(*map(str, arguments), stdout=output, stderr=io.StringIO())
        return output.getvalue()

    return run


@pytest.fixture
def new_org(db, run_command):
    # An earlier test's organisation may have had the same id.
    forget_policies()
    forget_observations()
    busy_entities.clear()

    def create():
        name = f"org-{uuid.uuid4().hex[:12]}"
        email = f"admin@{name}.example.com"
        printed = run_command(
            "bootstrap_org", "--name", name, "--admin-email", email, "--admin-password", PASSWORD, "--json"
        )
        return Org(name, email, PASSWORD, json.loads(printed), "http://testserver", _transport())

    return create


@pytest.fixture
def org(new_org):
    return new_org()


@pytest.fixture
def other_org(new_org):
    return new_org()


@pytest.fixture
def actor(org):
    """The administrator of `org`, for calling services."""
    return User.unscoped.get(email=org.email).as_actor()


@pytest.fixture
def console(client, org):
    """Django's test client, signed in to the console as the administrator of `org`."""
    client.force_login(User.unscoped.get(email=org.email))
    return client


@pytest.fixture
def at_once(transactional_db):
    """Call the functions together, each on its own thread and connection, and return their results."""

    def run(*functions):
        barrier = Barrier(len(functions))

        def call(function):
            try:
                barrier.wait()
                return function()
            finally:
                connection.close()

        with ThreadPoolExecutor(len(functions)) as threads:
            return list(threads.map(call, functions))

    return run


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server"), "--workers", "2", **trusting_receivers()) as installation:
        yield installation
    assert "traceback" not in installation.output().lower(), installation.output()[-5000:]
