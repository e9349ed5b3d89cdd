import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """No test reads the developer's settings or writes to their cache and data."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RELOCD_")]:
            patch.delenv(name)
        patch.setenv("RELOCD_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        yield


# These start servers or subprocesses, or simulate for long. Other tests mark themselves `slow`.
_SLOW = (
    *("service/", "console/", "replay/", "release/", "demo/test_demo.py", "test_tutorial.py"),
    *("policies/test_lookahead.py", "simulation/test_service.py", "simulation/test_study.py"),
    *("importing/test_calls_", "importing/test_fitting.py", "validation/test_validate.py"),
    "policies/test_no_order_breaks_a_rule.py",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(_SLOW):
            item.add_marker(pytest.mark.slow)
