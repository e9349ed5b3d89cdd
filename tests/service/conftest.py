import shlex
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.inside import inside, worker_within
from tests.support.servers import Stage, each_stage, program, stage  # noqa: F401
from tests.support.towns import write_strip


@pytest.fixture
def town(tmp_path):
    return write_strip(tmp_path / "town")


@pytest.fixture
def quick_workers(monkeypatch):
    monkeypatch.setattr("relocd.service.workers.local._process", worker_within)


@pytest.fixture
def cure():
    """Runs the runbook's command that begins with `start`, its capitals filled in."""

    def run(start, flags, **blanks):
        runbook = (Path(__file__).parents[2] / "docs/runbook.md").read_text()
        text = runbook[runbook.index(start) :].split("\n")[0].split("`")[0]
        for blank, value in blanks.items():
            text = text.replace(blank, value)
        name, *words = shlex.split(text)
        subprocess.run([program(name), *map(str, flags), *words], check=True, capture_output=True)

    return run


@pytest.fixture
def debian(tmp_path):
    """With Mosquitto and Redis."""
    with Stage(tmp_path / "stage", "debian") as made:
        yield made


@pytest.fixture(scope="module", params=["embedded", "debian"])
def module_scene(request, tmp_path_factory):
    """One daemon and one CAD for a whole module, which may have `SETTINGS` for it."""
    folder = tmp_path_factory.mktemp("scene")
    with Stage(folder, request.param) as made:
        cad, town = made.cad(), write_strip(folder / "town")
        daemon = inside(made, town, **getattr(request.module, "SETTINGS", {}))
        yield SimpleNamespace(stage=made, cad=cad, daemon=daemon, town=town)


@pytest.fixture
def scene(module_scene):
    """As if new: online, with nothing logged or heard."""
    module_scene.daemon.online()
    module_scene.cad.decision(module_scene.cad.roll_call())
    module_scene.daemon.lines.clear()
    module_scene.cad.heard.clear()
    return module_scene
