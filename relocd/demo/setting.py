"""What the demo plays: its city, its hours, and the daemon's settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from msgspec import structs

from relocd.errors import InputError
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL, TYPICAL
from relocd.region.load import load_region
from relocd.region.region import Region
from relocd.region.tomlfile import shaped
from relocd.service.settings import Settings
from relocd.simulation.city import CitySpec, write_city
from relocd.simulation.crew import with_homes
from relocd.simulation.runners import Job
from relocd.simulation.scenario import DAY_S, DEFAULT_START, Scenario, midnight

#: Played flat out, so that the demo opens on a service at work and the console has a past.
LEAD_IN_S = 3 * 3600
RULES = Rules(break_s=1800)
_FIRST_HOUR, _FIX_S = 7, 30
# An errand would be noticed under `home` too, which would then be no fixed baseline.
_CREWS = structs.replace(TYPICAL, errands_per_shift=0)
_LONGER_DAYS, _LEAST_SHOW_FOR_LONGER_S = 20, 30


@dataclass(frozen=True)
class Demo:
    """The flags of `relocd demo`, and the city, settings and scenario that follow from them."""

    region: Path | None
    save_region: Path | None
    policy: str
    seconds: float
    speed: float
    seed: int
    http: str

    @contextmanager
    def city(self, scratch: Path) -> Iterator[Region]:
        if self.region:
            yield load_region(self.region)
            return
        # An invented city's travel tables are of no use afterwards. Workers inherit the variable.
        before = os.environ.get("RELOCD_CACHE_DIR", "")
        os.environ["RELOCD_CACHE_DIR"] = str(scratch / "cache")
        try:
            yield load_region(self._invent(self.save_region or scratch / "city"))
        finally:
            os.environ["RELOCD_CACHE_DIR"] = before

    def settings(self, region: Region, scratch: Path) -> Settings:
        """No variable and no config is read: they might name the servers of a real service."""
        values = {
            "region": str(region.folder),
            "data_dir": str(scratch / "data"),
            "policy": self.policy,
            "clock": "events",
            "http": self.http,
            "workers": 1,
            # The simulated crews wait for each decision, so a busy machine need not spoil one.
            "deadline_s": 30,
            "rules": {"break_s": RULES.break_s},
        }
        return shaped(values, Settings, "the demo's flags")

    def scenario(self, region: Region) -> Scenario:
        start = midnight(DEFAULT_START, region) + _FIRST_HOUR * 3600
        days = (LEAD_IN_S + self.seconds * self.speed) / DAY_S
        crews = _CREWS if region.config.crews == IDEAL else region.config.crews
        # The map needs fixes.
        crews = structs.replace(crews, fix_s=_FIX_S, parked_fix_s=2 * _FIX_S)
        return Scenario(days, self.seed, start, crews=crews)

    def longer_jobs(self, region: Region) -> list[Job]:
        """To run beside the show: `home` and the policy, for long enough to tell them apart."""
        if self.policy == "home" or self.seconds < _LEAST_SHOW_FOR_LONGER_S:
            return []
        scenario, region = replace(self.scenario(region), days=_LONGER_DAYS), with_homes(region)
        # Fixes take most of a run's time.
        sparse = structs.replace(scenario.crews_in(region), fix_s=60, parked_fix_s=120)
        return [
            Job(region, "home", RULES, without_gps(scenario, region)),
            Job(region, self.policy, RULES, replace(scenario, crews=sparse)),
        ]

    def _invent(self, folder: Path) -> Path:
        try:
            if folder.exists() and any(folder.iterdir()):
                raise InputError(f"{folder}: it is not empty; name a new folder for the city")
            return write_city(folder, CitySpec(seed=self.seed, bare_corners=True, crews=_CREWS))
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None


def without_gps(scenario: Scenario, region: Region) -> Scenario:
    """For `home`, which has no use for fixes."""
    crews = structs.replace(scenario.crews_in(region), fix_s=None, parked_fix_s=None)
    return replace(scenario, fix_s=None, crews=crews)
