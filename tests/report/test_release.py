import json

import pytest

from tests.release.conftest import release  # noqa: F401
from tests.release.test_samples import stored  # noqa: F401
from tests.replay.tools import relocd
from tests.support.servers import stage  # noqa: F401


@pytest.mark.slow
def test_a_release_s_journal_and_its_log_give_the_same_report(release, stored, tmp_path):  # noqa: F811
    flags = "--out", tmp_path / "page.html", "--json"
    of_journal = relocd("report", *stored, *flags)
    assert of_journal.returncode == 0, of_journal.stderr
    of_log = relocd("report", release / "log.jsonl", "--region", release / "region", *flags)
    found = json.loads(of_journal.stdout)
    assert found == json.loads(of_log.stdout)
    assert (found["calls"]["calls"], found["calls"]["median_s"]) == (1, 180)
    assert sum(found["orders"].values()) == 2
