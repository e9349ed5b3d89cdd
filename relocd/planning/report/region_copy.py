"""A plan's folder: a copy of the region that `simulate` and `run` take as it is."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from relocd.datafiles import find_data_file
from relocd.datafiles.files import data_files_named
from relocd.errors import InputError
from relocd.planning.tables import Row, has_formula, read_rows, write_rows
from relocd.region.region import Region
from relocd.region.tomlfile import read_toml

_RECORDS = ("plan.json", "sweep.json")
_TABLES = ("sites", "demand", "hospitals", "week", "units")
_OF_SOME_PLANS = ("compliance.csv", "plan.geojson", "map.svg")


def check_folder(folder: Path, region: Region) -> None:
    """Before the work: only a folder of earlier results may be written over."""
    if folder.resolve() == region.folder:
        raise InputError(f"{folder}: this is the region itself; give --out another folder")
    with named_faults(folder):
        is_used = folder.exists() and any(folder.iterdir())
        if is_used and not any((folder / name).exists() for name in _RECORDS):
            raise InputError(f"{folder}: this folder holds other files; give --out a new one")
        nearest = next(each for each in (folder, *folder.resolve().parents) if each.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{folder}: it cannot be written, because of {nearest}")


def write_region(
    folder: Path,
    region: Region,
    record: dict[str, Any],
    page: str,
    changed: Mapping[str, Sequence[Row]],
    unit_types: Mapping[str, Mapping[str, float]] | None = None,
) -> list[str]:
    """With the `changed` tables, and keys added to `unit_types`. Gives the names of the results."""
    with named_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # First, as it marks the folder as ours even if a later file fails.
        write_json(folder / "plan.json", record)
        (folder / "plan.html").write_text(page, encoding="utf-8")
        for name in _OF_SOME_PLANS:
            (folder / name).unlink(missing_ok=True)
        for stem in _TABLES:
            for earlier in data_files_named(folder, stem):
                earlier.unlink()
            if stem not in changed and (path := find_data_file(region.folder, stem)):
                _copy_table(path, folder, stem)
        for stem, rows in changed.items():
            write_rows(folder / f"{stem}.csv", rows, ("id",) if stem in _TABLES else ())
        config = read_toml(region.folder / "region.toml")
        for key in ("nodes", "edges", "matrix"):
            if source := getattr(region.config.travel, key):
                # By its key, as it may lie elsewhere and share its name with another.
                config["travel"][key] = _copy_table(region.folder / source, folder, key)
        for name, keys in (unit_types or {}).items():
            config.setdefault("unit_types", {}).setdefault(name, {}).update(keys)
        (folder / "region.toml").write_text(tomli_w.dumps(config), encoding="utf-8")
    return ["plan.html", *(f"{stem}.csv" for stem in changed), "plan.json"]


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def wrote(folder: Path, names: list[str]) -> str:
    return f"Wrote {', '.join(names)} in {folder}"


@contextmanager
def named_faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from None


def _copy_table(source: Path, folder: Path, stem: str) -> str:
    """Byte for byte, unless some of its text must be kept from becoming a formula."""
    if has_formula(source):
        write_rows(folder / f"{stem}.csv", read_rows(source), ())
        return f"{stem}.csv"
    name = stem + "".join(source.suffixes)
    if source.resolve() != (folder / name).resolve():
        shutil.copyfile(source, folder / name)
    return name
