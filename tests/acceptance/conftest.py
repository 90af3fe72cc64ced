"""These tests know nothing of the code: they speak HTTP to a real server with two workers."""

import pytest


@pytest.fixture
def new_org(server):
    return server.new_org
