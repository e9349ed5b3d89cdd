import pytest

from tests.support.towns import strip


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Sites A to D, 4 km apart. A move takes 90 s for each km, and A has half of the demand."""
    standards = {"r1_s": 150, "r2_s": 900, "alpha": 0.9}
    return strip(tmp_path_factory.mktemp("town"), standards=standards)
