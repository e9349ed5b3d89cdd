from pathlib import Path

import pytest

from tests.support.servers import stage  # noqa: F401

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/declared.txt"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder that `pin.py` wrote on a released commit."""
    return request.param
