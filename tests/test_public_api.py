import re
from pathlib import Path

import pytest

import relocd

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "python-api.md").read_text()


def test_the_public_names_are_those_that_the_manual_lists():
    assert set(re.findall(r"`relocd\.(\w+)", PAGE)) == {*relocd.__all__, "planning"}
    assert [getattr(relocd, name).__name__ for name in relocd.__all__] == relocd.__all__
    with pytest.raises(AttributeError):
        _ = relocd.Engine


def test_the_example_in_the_manual_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert re.fullmatch(r"home 0\.\d+ 0\.0\nlookahead 0\.\d+ \d\.\d+\n", capsys.readouterr().out)
