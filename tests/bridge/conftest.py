import pytest

from tests.support import databases
from tests.support.servers import each_stage, stage  # noqa: F401
from tests.support.towns import write_strip


@pytest.fixture
def town(tmp_path):
    return write_strip(tmp_path / "town")


@pytest.fixture(scope="session")
def postgres():
    with databases.postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def database(request, tmp_path):
    if request.param == "sqlite":
        return databases.Database(f"sqlite:///{tmp_path}/c a d.db")
    (server := request.getfixturevalue("postgres")).run("DROP TABLE IF EXISTS log, units")
    return server
