import json
import subprocess
import sys
from datetime import timedelta

from tests.support.desk import START

ENTRY = "from relocd.cli.main import main; main()"


def relocd(*words):
    command = [sys.executable, "-c", ENTRY, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def lines_of(text):
    return [json.loads(line) for line in text.splitlines()]


def write_log(path, *lines):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def event(number, kind, **fields):
    """The number is also its time, in seconds."""
    time = START + timedelta(seconds=number)
    return {"id": f"e{number}", "type": kind, "time": time.isoformat(), **fields}


#: U1 leaves the busiest post of the strip, and a move fills it.
CALL = (
    event(
        0,
        "fleet.snapshot",
        units=[{"unit": f"U{n}", "status": "available", "site": s} for n, s in enumerate("ABC", 1)],
    ),
    event(2, "unit.status", unit="U1", status="dispatched"),
)
