import pytest

from tests.cases.steps import LADDER


@pytest.fixture
def org(new_org):
    org = new_org()
    org.rule(LADDER, rid="LADDER")
    return org
