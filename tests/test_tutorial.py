import os
import re
import sys
from pathlib import Path

from tests.support.servers import Process

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()


def test_the_tutorial_runs_as_typed_in_an_empty_folder(tmp_path):
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = {"PATH": path, "RELOCD_HTTP": "127.0.0.1:0"}
    shell = Process(["bash", "-e", "-c", script], tmp_path, variables).start()
    try:
        assert shell.popen.wait(280) == 0, shell.output()
    finally:
        shell.kill()
    assert "lookahead" in (tmp_path / "report.html").read_text()
    assert ", 0 rejected." in shell.output()
    assert "shadow mode" in shell.output()
    assert '"verdict"' in (tmp_path / "town/validation.json").read_text()
    sites = [(tmp_path / name / "sites.csv").read_text().count("\n") for name in ("town", "posts")]
    assert sites[1] == sites[0] + 1
    assert (tmp_path / "shifts/plan.html").exists()
