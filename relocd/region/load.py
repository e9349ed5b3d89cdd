"""Reading a region folder."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TypeVar

from relocd.datafiles import DataFile, find_data_file
from relocd.errors import InputError
from relocd.region import parts
from relocd.region.config import RegionConfig
from relocd.region.places import Hospitals
from relocd.region.region import Region
from relocd.region.swaps import swapped_relative_to
from relocd.region.tomlfile import read_toml, shaped, unknown_keys
from relocd.region.week import Week

Part = TypeVar("Part")


def load_region(folder: str | PathLike[str]) -> Region:
    """Read a region folder, or raise `InputError` with the faults found in it."""
    return RegionFiles(Path(folder)).region()


class RegionFiles:
    """Each file of a folder as far as it can be read, so that one fault does not hide another."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder; a region is one with region.toml")
        self.folder = folder
        self.problems: list[str] = []
        #: What was guessed or ignored.
        self.notes: list[str] = []
        self.settings = self.attempt(lambda: read_toml(folder / "region.toml"))
        self.config = self.attempt(self._config)
        travel = (self.settings or {}).get("travel")
        placed = isinstance(travel, dict) and not travel.get("matrix")
        self.sites = self._read(
            "sites", lambda table: parts.read_sites(table, placed), required=True
        )
        self.demand = self._read(
            "demand", lambda table: parts.read_demand(table, placed), required=True
        )
        self.hospitals = self._read("hospitals", lambda table: parts.read_hospitals(table, placed))
        self.roster = self._read("units", lambda table: parts.read_roster(table, self.sites))
        self.week = self._read("week", lambda table: parts.read_week(table, self.demand))
        self._compare()

    def region(self) -> Region:
        if self.problems:
            raise InputError(*self.problems)
        assert self.config and self.sites and self.demand
        hospitals = self.hospitals or Hospitals.none()
        rest = (hospitals, self.roster or {}, self.week or Week.even())
        return Region(self.folder.resolve(), self.config, self.sites, self.demand, *rest)

    def attempt(self, read: Callable[[], Part]) -> Part | None:
        """What `read` returns, or None with its faults noted."""
        try:
            return read()
        except InputError as error:
            self.problems[:] = dict.fromkeys([*self.problems, *error.problems])
            return None

    def _config(self) -> RegionConfig | None:
        if self.settings is None:
            return None
        path = self.folder / "region.toml"
        self.notes += (f"{path}: {each}" for each in unknown_keys(self.settings, RegionConfig))
        return shaped(self.settings, RegionConfig, path)

    def _read(
        self, stem: str, build: Callable[[DataFile], Part], required: bool = False
    ) -> Part | None:
        def read() -> Part | None:
            if path := find_data_file(self.folder, stem):
                table = DataFile(path, self.problems)
                self.notes += table.sheet.notes
                return build(table)
            if required:
                raise InputError(
                    f"{self.folder}: there is no {stem}.csv (or .tsv, .xlsx, .geojson)"
                )
            return None

        return self.attempt(read)

    def _compare(self) -> None:
        if not self.sites:
            return
        districts = self.config.districts if self.config else {}
        for district in sorted(set(districts) - set(self.sites.districts)):
            self.problems.append(
                f"{self.folder / 'region.toml'}: no site is in district {district!r}"
            )
        for name, places in (("demand", self.demand), ("hospitals", self.hospitals)):
            if places and swapped_relative_to(places.at, self.sites.at):
                self.problems.append(
                    f"{self.folder}: latitude and longitude are swapped in the sites or in the "
                    f"{name}, which lie far apart as given; exchange the two columns' names"
                )
