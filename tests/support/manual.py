"""Running a page of the manual."""

import os
import re
import sys
from pathlib import Path

from tests.support.servers import Process

DOCS = Path(__file__).parents[2] / "docs"


def run_as_typed(page, folder):
    """All its `sh` blocks, in one shell that stops at a failure. Returns what they printed."""
    script = "".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = {"PATH": path, "RELOCD_HTTP": "127.0.0.1:0"}
    shell = Process(["bash", "-e", "-c", script], folder, variables).start()
    try:
        assert shell.popen.wait(280) == 0, shell.output()
    finally:
        shell.kill()
    return shell.output()
