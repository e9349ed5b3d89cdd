"""Writing a region folder whole or not at all, and never over a file unasked."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import tomli_w

from relocd.datafiles.files import data_files_named
from relocd.errors import InputError
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.load import load_region

_TABLES = (
    "sites",
    "demand",
    "hospitals",
    "units",
    "week",
    "nodes",
    "edges",
    "calls",
    "dropped",
    "candidates",
)
_OTHERS = ("region.toml", "import.txt", "events.jsonl", "fit.json", "validation.json")
_HELD_OUT = ("held-out/calls.csv", "held-out/events.jsonl", "held-out/staffing.csv")


@contextmanager
def drafted(request: Request, *sources: Path) -> Iterator[Path]:
    """An empty folder. If all goes well, what is written there moves to `request.out`."""
    out, is_new = request.out, not request.out.exists()
    try:
        replaced = _in_the_way(request, sources)
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=out) as name:
            yield (draft := Path(name))
            for path in replaced:
                path.unlink()
            for path in [path for path in draft.rglob("*") if path.is_file()]:
                (target := out / path.relative_to(draft)).parent.mkdir(exist_ok=True)
                path.replace(target)
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}") from None
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()


def write_toml(path: Path, settings: dict[str, Any]) -> None:
    """With each list of numbers on one line."""

    def joined(found: re.Match[str]) -> str:
        return f"= [{' '.join(found[1].split()).removesuffix(',')}]"

    text = re.sub(r"= \[\n((?: +[\d.]+,\n)+)\]", joined, tomli_w.dumps(settings))
    path.write_text(text, "utf-8")


def write_settings(draft: Path, settings: dict[str, Any], report: Report) -> None:
    """Write region.toml and the report, and make sure that the whole is a region."""
    write_toml(draft / "region.toml", settings)
    (draft / "import.txt").write_text(f"{report}\n", "utf-8")
    load_region(draft)


def _in_the_way(request: Request, sources: tuple[Path, ...]) -> list[Path]:
    """The files of an earlier region: those left behind would be read as part of the new one."""
    out = request.out
    found = [path for stem in _TABLES for path in data_files_named(out, stem)]
    found += [out / name for name in (*_OTHERS, *_HELD_OUT) if (out / name).exists()]
    read = {path.resolve() for path in (*sources, request.stations, request.hospitals) if path}
    for path in found:
        if path.resolve() in read:
            raise InputError(f"{path} is an input, and would be replaced; choose another --out")
    if found and not request.force:
        names = ", ".join(str(path.relative_to(out)) for path in found)
        raise InputError(f"{out} already has {names}; choose another --out, or --force to replace")
    return found
