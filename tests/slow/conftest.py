import pytest

from tests.servers import Installation
from tests.slow.services import Postgres, Redis


@pytest.fixture(scope="session")
def postgres():
    service = Postgres()
    service.start()
    yield service
    service.remove()


@pytest.fixture(scope="session")
def redis():
    service = Redis()
    service.start()
    yield service
    service.stop()


@pytest.fixture
def on_postgres(tmp_path_factory, postgres, redis):
    with Installation(tmp_path_factory.mktemp("data"), DATABASE_URL=postgres.url, REDIS_URL=redis.url) as installation:
        yield installation


@pytest.fixture
def on_sqlite(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("data"), DATABASE_URL="", REDIS_URL="") as installation:
        yield installation


@pytest.fixture(params=["on_sqlite", "on_postgres"])
def on_either(request):
    return request.getfixturevalue(request.param)
