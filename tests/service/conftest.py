import pytest

from tests.support.servers import each_stage, stage  # noqa: F401
from tests.support.towns import write_strip


@pytest.fixture
def town(tmp_path):
    return write_strip(tmp_path / "town")
